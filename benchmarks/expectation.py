"""The mean of an output, beside Sobol points and beside our own model of a hypercube."""

from functools import cache
from itertools import product

import numpy as np
from scipy import stats

import gpseq as gs
from benchmarks.cheaper_problems import FIRST_SEED, borehole, currin
from benchmarks.harness import Table, each
from benchmarks.ties import standing, with_error
from gpseq.numerics.arrays import Array
from gpseq.problems import flood, four_branch, hartmann6

_CASES = {
    "Currin": ([(0, 1)] * 2, currin, 20),
    "four-branch": (four_branch.inputs, four_branch, 30),
    "flood": (flood.inputs, flood, 30),
    "lognormal sum": ([stats.lognorm(0.6)] * 3, lambda X: X[:, 0] * X[:, 1] + np.sqrt(X[:, 2]), 30),
    "Hartmann-6": (hartmann6.inputs, hartmann6, 60),
    "borehole": ([(0, 1)] * 8, borehole, 40),
}
_ROUTES = ("`mean-sur`", "our first design alone", "the average of Sobol points")


def _outputs(name: str, count: int, seed: int) -> Array:
    space = gs.Space(_CASES[name][0])
    P = stats.qmc.Sobol(len(space), seed=seed).random(2 ** int(np.ceil(np.log2(count))))[:count]
    return _CASES[name][1](space.decode(space.from_uniform(P.clip(1e-12, 1 - 1e-12))))


@cache
def _truth(name: str) -> tuple[float, float]:
    values = _outputs(name, 2**21, 0)
    return values.mean(), values.std()


def estimated(name: str, seed: int) -> list[tuple[float, float]]:
    """Each route's error over the output's deviation, and whether its interval holds the truth."""
    (inputs, function, budget), (mean, std) = _CASES[name], _truth(name)
    studies = (gs.Study(inputs, gs.Expectation(), seed=seed, n_initial=size) for size in (None, budget))
    results = [study.run(lambda x: function(x[None])[0], budget) for study in studies]
    found = [(abs(one.mean - mean) / std, one.interval[0] <= mean <= one.interval[1]) for one in results]
    return [*found, (abs(_outputs(name, budget, seed).mean() - mean) / std, np.nan)]


# Each keeps the mean of the exact output.
_NOISES = {
    "normal": lambda y, rng: y * (1 + 0.2 * rng.standard_normal(len(y))),
    "lognormal": lambda y, rng: y * rng.lognormal(-0.5, 1, len(y)),
    "exponential": lambda y, rng: y * rng.exponential(size=len(y)),
    "counts": lambda y, rng: rng.poisson(y) * 1.0,
    "rare large values": lambda y, rng: y * np.where(rng.random(len(y)) < 0.1, 5.5, 0.5),
}


def with_noise(noise: str, replicates: int, seed: int) -> tuple[float, float, bool]:
    """The relative errors of the answer and of the runs' average, and whether the interval holds the truth."""
    rng, truth = np.random.default_rng(seed), _truth("Currin")[0]
    X = gs.design([(0, 1)] * 2, 120 // replicates, seed=seed).repeat(replicates, axis=0)
    study = gs.Study([(0, 1)] * 2, gs.Expectation(4096), surrogate=gs.Kriging(noise="estimate"))
    study.tell(X, y := _NOISES[noise](currin(X), rng))
    result = study.result()
    return result.mean / truth - 1, y.mean() / truth - 1, result.interval[0] <= truth <= result.interval[1]


def _noisy(quick: bool) -> Table:
    seeds, rows, standings = range(FIRST_SEED, FIRST_SEED + (1 if quick else 8)), [], []
    for noise in [*_NOISES][: 1 if quick else None]:
        ours, average, inside = np.transpose(each(with_noise, product([noise], (1, 6), seeds)))
        rows.append({"noise": noise, "bias": with_error(ours), "error": with_error(np.abs(ours))})
        rows[-1] |= {"error of the runs' average": with_error(np.abs(average)), "cover": inside.mean()}
        standings.append((noise, "the runs' average", standing(np.abs(ours), np.abs(average))))
    method = (
        f"Relative errors of Currin's mean from 120 noisy runs on a hypercube, single or in sixes, {len(seeds)} seeds "
        "each: mean ± standard error. The noise grows with the output, and is declared but not given."
    )
    targets = {"95% intervals hold the truth 88% of the time": np.mean([row["cover"] for row in rows]) >= 0.88}
    return Table("The mean of a noisy output", method, rows, targets, standings)


def _exact(quick: bool) -> Table:
    seeds, rows, standings, covers = range(FIRST_SEED, FIRST_SEED + (2 if quick else 16)), [], [], []
    for name, (_, _, budget) in [*_CASES.items()][: 1 if quick else None]:
        errors, inside = np.transpose(each(estimated, [(name, seed) for seed in seeds]))
        logs = np.log10(errors)
        rows.append({"problem": name, "runs": budget} | dict(zip(_ROUTES, map(with_error, logs), strict=True)))
        rows[-1]["cover"] = inside[0].mean()
        standings += [(name, _ROUTES[k], standing(logs[0], logs[k])) for k in (1, 2)]
        covers.append(inside[0].mean())
    method = (
        f"log10 of the mean's error over the output's deviation: mean ± standard error over {len(seeds)} seeds. The "
        "truth is from two million Sobol points. *Cover* is the share of the default's 95% intervals that hold it."
    )
    targets = {"95% intervals hold the truth 88% of the time": np.mean(covers) >= 0.88}
    return Table("The mean output", method, rows, targets, standings)


def run(quick: bool) -> list[Table]:
    return [_exact(quick), _noisy(quick)]
