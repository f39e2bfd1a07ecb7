"""Random simulators: how well a density field is learnt, and optimising a median against Gaussian models."""

from itertools import product
from typing import Any

import numpy as np

import gpseq as gs
from benchmarks.harness import Table, each, isolated, timed
from gpseq.problems import density_fields

SIZES, GRID = (100, 1000, 10_000), np.linspace(0, 1, 401)[:, None]
BATCHES, REPLICATES = 25, 20
MODELS: dict[str, tuple[Any, ...]] = {
    "density field": (gs.MinimizeStatistic(support=(0, 1)), "slgp-eqi", gs.surrogate("slgp", draws=500)),
    "constant noise": (gs.Minimize(), "akg", gs.Kriging(noise="estimate")),
    "input-dependent noise": (gs.Minimize(), "ei", "heteroscedastic-kriging"),
}


def distance(case: int, runs: int, seed: int, centred: bool | None = None) -> tuple[float, float]:
    """The squared Hellinger distance of a field fitted to random runs, and the seconds that took."""
    problem, rng = density_fields[case], np.random.default_rng(seed)
    X, model = rng.random((runs, 1)), gs.surrogate("slgp", support=(0, 1), centred=centred)
    seconds, _ = timed(lambda: model.fit(X, problem.simulate(X, rng)))
    return model.hellinger(problem.density, GRID[::4]), seconds


def gap(case: int, model: str, adaptive: bool, seed: int, batches: int = BATCHES) -> float:
    """How far the true median at the answer is above its minimum, after 20 random runs and the batches."""
    problem, rng = density_fields[case], np.random.default_rng(seed)
    study = gs.Study(problem.inputs, *MODELS[model], n_initial=20, seed=seed)
    X, is_field = rng.random((20, 1)), model == "density field"
    for batch in range(batches + 1):
        study.tell(X, problem.simulate(X, rng))
        if batch < batches:
            chosen = study.ask(REPLICATES if is_field else 1)[:1] if adaptive else rng.random((1, 1))
            X = np.repeat(chosen, REPLICATES, axis=0)
    best = study.result().x[0] if is_field else GRID[study.step().model.predict(GRID).argmin(), 0]
    return max(float(problem.median(best) - problem.median(problem.minimizer)), 1e-6)


def _optimisation(quick: bool) -> Table:
    rows, ahead, batches = [], [], 4 if quick else BATCHES
    for case in [1] if quick else range(4):
        multimodal = "multimodal" in density_fields[case].name
        seeds = range(1 if quick else 12 if multimodal else 5)
        cases = [(case, *method, batches) for method in product(MODELS, (True, False), seeds)]
        medians = np.median(np.reshape(each(gap, cases), (3, 2, -1)), axis=2)
        cells = dict(zip(MODELS, medians.tolist(), strict=True))
        rows.append({"field": density_fields[case].name, "seeds": len(seeds), **cells})
        ahead += [medians[0, 0] < medians[1:].min()] * multimodal
    method = (
        f"The true median at the answer, less its minimum, after 20 random runs and {batches} batches of {REPLICATES} "
        "replicates placed adaptively / at random: the median over seeds. As in Gautier et al. (2021, §4.3), kriging "
        "uses `akg` with constant noise and `ei` with input-dependent noise. The density field keeps 500 draws. All "
        "four noises are symmetric, so the mean that kriging models is the median too."
    )
    target = f"ahead of both kriging models on multimodal noise ({sum(ahead)} of {len(ahead)})"
    return Table("Optimising a median", method, rows, {target: all(ahead)})


def _learning(quick: bool) -> Table:
    cases, sizes, seeds = range(1 if quick else 4), SIZES[: 2 if quick else 3], range(1 if quick else 3)
    found = np.array(each(distance, product(cases, sizes, seeds, (None, False))))[:, 0]
    medians = np.median(found.reshape(len(cases), len(sizes), -1, 2), axis=2)
    rows = [
        {"field": density_fields[case].name} | {f"{n:,} runs": pair for n, pair in zip(sizes, pairs, strict=True)}
        for case, pairs in zip(cases, medians.tolist(), strict=True)
    ]
    (_, seconds), memory = isolated(distance, 1, sizes[-1], 0)
    cost = f"{sizes[-1]:,} runs fit, chains included, in a minute and 1 GB ({seconds:.0f} s, {memory:.0f} MB)"
    targets = {
        "the error falls as data grow": bool((np.diff(medians, axis=1) < 0).all()),
        cost: seconds < 60 and memory < 1000,
    }
    method = (
        "Integrated squared Hellinger distance from the posterior mean to the true field, with runs at random inputs: "
        f"median of {len(seeds)} seeds, by default / with `centred=False` as in Gautier et al. (2021, §4.1)."
    )
    return Table("Learning a density field", method, rows, targets)


def run(quick: bool) -> list[Table]:
    return [_learning(quick), _optimisation(quick)]
