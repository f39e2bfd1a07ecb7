"""Minimisation with 10 to 50 inputs, beside BoTorch's default model and a TuRBO-style search."""

import numpy as np

from benchmarks.harness import Table, each
from benchmarks.minimisers import PEERS, regret
from benchmarks.ties import standing, with_error

PROBLEMS = {
    "rotated Rosenbrock in 10": (9, 10),
    "Gallagher's peaks in 10": (21, 10),
    "Schaffer in 20": (17, 20),
    "different powers in 30": (14, 30),
    "Hartmann-6 in 50": ("Hartmann-6", 50),
}
OPTIMISERS = ("gpseq", "BoTorch", "TuRBO", "a hypercube")


def run(quick: bool) -> list[Table]:
    rows, standings, seeds, budget = [], [], range(100, 101 if quick else 105), 24 if quick else 100
    for name, problem in [*PROBLEMS.items()][: 1 if quick else None]:
        cases = [(optimiser, *problem, 20, budget, seed) for optimiser in OPTIMISERS for seed in seeds]
        regrets, seconds = np.reshape(each(regret, cases, PEERS), (len(OPTIMISERS), -1, 2)).transpose(2, 0, 1)
        logs = np.log10(regrets)
        rows.append({"problem": name} | dict(zip(OPTIMISERS, map(with_error, logs), strict=True)))
        rows[-1]["seconds a suggestion"] = seconds[:3].mean(axis=1).tolist()
        standings += [
            (name, rival, standing(logs[0], own)) for rival, own in zip(OPTIMISERS[1:], logs[1:], strict=True)
        ]
    method = (
        f"log10 of the regret after 20 + {budget - 20} runs: mean ± standard error over {len(seeds)} seeds, each with "
        "its own instance of the four BBOB functions. Hartmann-6 has 44 idle inputs. BoTorch is its default model, "
        "whose prior scales with the inputs, with LogEI. TuRBO is our own writing of one trust region with Thompson "
        "sampling (Eriksson et al., 2019), on that model; it was designed for larger budgets. Both start each fit "
        "from the last, and afresh at every tenth run. The times are those of gpseq / BoTorch / TuRBO."
    )
    return [Table("Many inputs", method, rows, standings=standings)]
