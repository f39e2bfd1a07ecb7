"""Random simulators: how well a density field is learnt, and optimising a median against Gaussian models."""

from typing import Any

import numpy as np

import gpseq as gs
from benchmarks.harness import Table, each, isolated, timed
from gpseq.problems import density_fields

SIZES, GRID = (100, 1000, 10_000), np.linspace(0, 1, 401)[:, None]
BATCHES, REPLICATES = 12, 20


def distance(case: int, runs: int, seed: int, method: str = "laplace") -> tuple[float, float]:
    """The squared Hellinger distance of a field fitted to random runs, and the seconds that took."""
    problem, rng = density_fields[case], np.random.default_rng(seed)
    X = rng.random((runs, 1))
    model = gs.surrogate(
        "slgp", support=(0, 1), method="mode" if runs > 1000 and method == "laplace" else method, draws=200
    )
    seconds, _ = timed(lambda: model.fit(X, problem.simulate(X, rng)))
    return model.hellinger(problem.density, GRID[::4]), seconds


def gap(case: int, model: str, adaptive: bool, seed: int) -> float:
    """How far the true median at the answer is above its minimum, after 20 random runs and the batches."""
    problem, rng = density_fields[case], np.random.default_rng(seed)
    if model == "slgp":
        surrogate = gs.surrogate("slgp", steps=2000, draws=500)
        study = gs.Study(problem.inputs, gs.MinimizeStatistic(support=(0, 1)), None, surrogate, n_initial=20, seed=seed)
    else:
        kriging: Any = gs.Kriging(noise="estimate") if model == "constant" else "heteroscedastic-kriging"
        study = gs.Study(problem.inputs, gs.Minimize(), "eqi", kriging, n_initial=20, seed=seed)
    X = rng.random((20, 1))
    for batch in range(BATCHES + 1):
        study.tell(X, problem.simulate(X, rng))
        if batch < BATCHES:
            chosen = study.ask(REPLICATES if model == "slgp" else 1)[:1] if adaptive else rng.random((1, 1))
            X = np.repeat(chosen, REPLICATES, axis=0)
    best = study.result().x[0] if model == "slgp" else GRID[study.step().model.predict(GRID).argmin(), 0]
    return max(float(problem.median(best) - problem.median(problem.minimizer)), 1e-6)


def _optimisation(quick: bool) -> Table:
    seeds, rows = range(1 if quick else 5), []
    methods = [(model, adaptive) for model in ("slgp", "constant", "input-dependent") for adaptive in (True, False)]
    ahead = []
    for case in [1] if quick else range(4):
        gaps = np.reshape(each(gap, [(case, *method, seed) for method in methods for seed in seeds]), (3, 2, -1))
        medians = np.median(gaps, axis=2)
        cells = dict(zip(["density field", "constant noise", "input-dependent noise"], medians.tolist(), strict=True))
        rows.append({"field": density_fields[case].name, **cells})
        ahead += [medians[0, 0] < medians[1:].min()] * ("multimodal" in density_fields[case].name)
    method = (
        f"The true median at the answer, less its minimum, after 20 random runs and {BATCHES} batches of {REPLICATES} "
        "replicates, "
        f"adaptive / random: median of {len(seeds)} seeds (after Gautier et al., 2021, §4.3). The kriging models use "
        "`eqi`."
    )
    return Table(
        "Optimising a median",
        method,
        rows,
        {f"ahead of both kriging models on multimodal noise ({sum(ahead)} of {len(ahead)})": all(ahead)},
    )


def run(quick: bool) -> list[Table]:
    cases, sizes, seeds = range(1 if quick else 4), SIZES[: 2 if quick else 3], range(1 if quick else 3)
    found = np.array(each(distance, [(case, runs, seed) for case in cases for runs in sizes for seed in seeds]))
    medians = np.median(found[:, 0].reshape(len(cases), len(sizes), -1), axis=2)
    rows = [
        {
            "field": density_fields[case].name,
            **{f"{runs:,} runs": value for runs, value in zip(sizes, values, strict=True)},
        }
        for case, values in zip(cases, medians, strict=True)
    ]
    (_, seconds), memory = isolated(distance, 1, sizes[-1], 0, "pcn")
    targets = {
        "the error falls as data grow": bool((np.diff(medians) < 0).all()),
        f"{sizes[-1]:,} runs fit, chains included, in a minute and 1 GB ({seconds:.0f} s, {memory:.0f} MB)": seconds
        < 60
        and memory < 1000,
    }
    method = (
        f"Integrated squared Hellinger distance to the true field, from runs at random inputs: median of {len(seeds)} "
        "seeds, "
        "by the Laplace approximation, or the mode at 10,000 runs (Gautier et al., 2021, §4.1)."
    )
    return [Table("Learning a density field", method, rows, targets), _optimisation(quick)]
