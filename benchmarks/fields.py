"""Random simulators: how well a density field is learnt, and optimising a median against Gaussian models."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

import gpseq as gs
from benchmarks.harness import Table, each, isolated, timed
from benchmarks.ties import standing, with_error
from gpseq.numerics.arrays import Array
from gpseq.problems import density_fields
from gpseq.problems.fields import RandomProblem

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


@dataclass(frozen=True)
class Skewed:
    """A field's median, with a lognormal noise whose size waves along the input. Its mean has another minimiser."""

    field: RandomProblem

    @property
    def name(self) -> str:
        return self.field.name.replace("Gaussian", "skewed")

    def simulate(self, X: Array, rng: np.random.Generator) -> Array:
        x = np.ravel(X)
        return np.clip(self.field.median(x) + 0.07 * (1.1 + np.sin(20 * x)) * (rng.lognormal(size=len(x)) - 1), 0, 1)


SIMULATORS = [*((field, field) for field in density_fields), *((Skewed(field), field) for field in density_fields[::2])]
ROUTES = {
    "density field": ("density field", True),
    "the same, placed at random": ("density field", False),
    "kriging, constant noise": ("constant noise", True),
    "kriging, input-dependent noise": ("input-dependent noise", True),
}


def gap(case: int, route: str, seed: int, batches: int) -> float:
    """How far the true median at the answer is above its minimum, after 20 random runs and the batches."""
    (simulator, field), (model, adaptive), rng = SIMULATORS[case], ROUTES[route], np.random.default_rng(seed)
    study = gs.Study(field.inputs, *MODELS[model], n_initial=20, seed=seed)
    X, is_field = rng.random((20, 1)), model == "density field"
    for batch in range(batches + 1):
        study.tell(X, simulator.simulate(X, rng))
        if batch < batches:
            chosen = study.ask(REPLICATES if is_field else 1)[:1] if adaptive else rng.random((1, 1))
            X = np.repeat(chosen, REPLICATES, axis=0)
    best = study.result().x[0] if is_field else GRID[study.step().model.predict(GRID).argmin(), 0]
    return max(float(field.median(best) - field.median(field.minimizer)), 1e-4)


def _optimisation(quick: bool) -> Table:
    rows, standings, batches, seeds = [], [], 2 if quick else BATCHES, range(100, 101 if quick else 112)
    for case, (simulator, _) in [*enumerate(SIMULATORS)][-1 if quick else 0 :]:
        logs = np.log10(each(gap, product([case], ROUTES, seeds, [batches]))).reshape(len(ROUTES), -1)
        rows.append({"field": simulator.name} | dict(zip(ROUTES, map(with_error, logs), strict=True)))
        standings += [(simulator.name, rival, standing(logs[0], logs[k])) for k, rival in [*enumerate(ROUTES)][1:]]
    method = (
        f"log10 of the true median at the answer less its minimum, down to 1e-4, after 20 random runs and {batches} "
        f"batches of {REPLICATES} replicates: mean ± standard error over {len(seeds)} seeds. As in Gautier et al. "
        "(2021, §4.3), kriging uses `akg` with constant noise and `ei` with input-dependent noise. The density field "
        "keeps 500 draws. The paper's four noises are symmetric, so the mean that kriging models is the median too. "
        "The skewed noise is ours: lognormal, with a size that waves along the input, which moves the mean's minimiser."
    )
    targets = {}
    for noise in ("multimodal", "skewed"):
        words = [word for name, rival, word in standings if noise in name and "kriging" in rival]
        count = f"{words.count('leads')} of {len(words)}"
        targets[f"leads both kriging models on {noise} noise ({count})"] = set(words) == {"leads"}
    return Table("Optimising a median", method, rows, targets, standings)


def _learning(quick: bool) -> Table:
    cases, sizes, seeds = range(1 if quick else 4), SIZES[: 2 if quick else 3], range(1 if quick else 4)
    found = np.array(each(distance, product(cases, sizes, seeds, (None, False))))[:, 0]
    found = found.reshape(len(cases), len(sizes), -1, 2)
    medians, logs = np.median(found, axis=2), np.log(found).mean(axis=1)
    standings = [(density_fields[k].name, "`centred=False`", standing(*logs[k].T)) for k in cases]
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
        f"median of {len(seeds)} seeds, by default / with `centred=False` as in Gautier et al. (2021, §4.1). "
        "The two are compared by the mean logarithm over the sizes."
    )
    return Table("Learning a density field", method, rows, targets, standings)


def run(quick: bool) -> list[Table]:
    return [_learning(quick), _optimisation(quick)]
