"""The mean of an output, beside Sobol points and beside our own model of a hypercube."""

from functools import cache

import numpy as np
from scipy import stats

import gpseq as gs
from benchmarks.cheaper_problems import FIRST_SEED, borehole, currin
from benchmarks.harness import Table, each, standing, with_error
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


def run(quick: bool) -> list[Table]:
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
    return [Table("The mean output", method, rows, targets, standings)]
