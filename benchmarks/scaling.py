"""Time and memory of one step at a usual size and at ten times that size."""

from typing import Any

import numpy as np

import gpseq as gs
from benchmarks.harness import Table, isolated, timed

# What grows, its usual size, and the power of it that the method needs.
CASES = {
    "runs, `Minimize`": ("runs", 500, 3),
    "inputs, `Minimize`": ("inputs", 10, 2),
    "candidates, `Minimize`": ("candidates", 10_000, 1),
    "samples, `FailureProbability`": ("samples", 100_000, 1),
    "samples, `Quantile`": ("quantile", 100_000, 1),
}


def _step(what: str, size: int) -> None:
    rng, inputs = np.random.default_rng(0), size if what == "inputs" else 4
    goals: dict[str, Any] = {
        "samples": lambda: gs.FailureProbability(1.5, samples=size),
        "quantile": lambda: gs.Quantile(0.9, size),
    }
    candidates = rng.random((size, inputs)) if what == "candidates" else None
    study = gs.Study([(0, 1)] * inputs, goals.get(what, gs.Minimize)(), n_initial=0, candidates=candidates)
    X = rng.random(({"runs": size, "inputs": 200}.get(what, 50), inputs))
    study.tell(X, np.sin(5 * X[:, 0]) + np.cos(4 * X[:, 1] * X[:, 2]))
    study.ask(2)  # the default strategy takes one global and one local step
    study.result()


def _seconds(what: str, size: int) -> float:
    _step(what, 20)  # loads compiled code
    return timed(lambda: _step(what, size))[0]


def run(quick: bool) -> list[Table]:
    rows, steep = [], []
    for name, (what, size, power) in CASES.items():
        size //= 3 if quick else 1
        (before, small), (after, large) = (isolated(_seconds, what, count) for count in (size, 10 * size))
        found = float(np.log10(after / before))
        rows.append(
            {
                "what grows": name,
                "size": [size, 10 * size],
                "seconds": [before, after],
                "MB": [small, large],
                "power": [found, power],
            }
        )
        steep += [name] * (found > power + 0.15)
    method = (
        "Fitting, asking for two points and reading the result, at a usual size / at ten times that. Memory is the "
        "whole process's peak. The last column is the power at which time grew / the power that the method needs."
    )
    targets = {"growth no worse than the method needs": not steep, "a million samples in 1 GB": rows[3]["MB"][1] < 1000}
    return [Table("Ten times the size", method, rows, targets)]
