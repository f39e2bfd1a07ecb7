"""Default kriging beside six other libraries: accuracy, coverage, time and memory."""

import warnings
from typing import Any

import numpy as np
from scipy.stats import qmc

import gpseq as gs
from benchmarks.harness import Table, each, isolated, timed
from benchmarks.kriging_peers import FITTERS
from benchmarks.ties import standing
from gpseq.numerics.arrays import Array
from gpseq.problems import borehole, hartmann6

COLUMNS = [("H6", 60), ("H6", 200), ("H6", 1000), ("borehole", 40), ("borehole", 80)]
QUICK_LIBRARIES = ("gpseq", "pylibkriging", "egobox", "scikit-learn")
# The others take minutes on 1,000 runs, or fail to learn from their default start.
LARGE_LIBRARIES = ("gpseq", "pylibkriging", "scikit-learn, started at 0.3", "gpmp", "BoTorch")


def sample(name: str, runs: int, seed: int) -> tuple[Array, Array, Array, Array]:
    """A Latin hypercube with its outputs, and 2,000 random test points with theirs, in the unit cube."""
    problem = hartmann6 if name == "H6" else borehole
    space = gs.Space(problem.inputs)
    U = qmc.LatinHypercube(len(space), seed=seed).random(runs)
    Z = np.random.default_rng(12345).random((2000, len(space)))
    return U, problem(space.decode(U)), Z, problem(space.decode(Z))


def _fit(library: str, name: str, runs: int, seed: int) -> tuple[float, float, float]:
    warnings.simplefilter("ignore")
    U, y, Z, truth = sample(name, runs, seed)
    FITTERS[library](U[:15], y[:15])  # loads and compiles
    seconds, predict = timed(lambda: FITTERS[library](U, y))
    mean, std = predict(Z)
    return seconds, float(np.sqrt(np.mean((mean - truth) ** 2))), float(np.mean(np.abs(mean - truth) <= 1.96 * std))


def _predict(library: str, points: int) -> float:
    warnings.simplefilter("ignore")
    predict, Z = FITTERS[library](*sample("H6", 200, 0)[:2]), np.random.default_rng(0).random((points, 6))
    predict(Z[:10])
    return timed(lambda: predict(Z))[0]


def _seeds(library: str, runs: int, quick: bool) -> range:
    if runs == 1000:
        return range(library in LARGE_LIBRARIES)
    return range(1 if quick else 5)


def run(quick: bool) -> list[Table]:
    rows: dict[str, dict[str, Any]] = {name: {"library": name} for name in (QUICK_LIBRARIES if quick else FITTERS)}
    labels = {f"{name}, {runs}": (name, runs) for name, runs in COLUMNS if runs < 1000 or not quick}
    cases = [
        (library, name, runs, seed)
        for library in rows
        for name, runs in labels.values()
        for seed in _seeds(library, runs, quick)
    ]
    found = np.array(each(_fit, cases))
    errors = {}
    for library, row in rows.items():
        for label, column in labels.items():
            mine = [case[:3] == (library, *column) for case in cases]
            row[label] = np.median(found[mine], axis=0).tolist() if any(mine) else [np.nan] * 3
            errors[library, label] = np.log(found[mine, 1])
    for library, seconds in zip(rows, each(_predict, [(library, 100_000) for library in rows]), strict=True):
        rows[library]["predict 100,000"] = seconds
    ours = rows["gpseq"]
    million, memory = isolated(_predict, "gpseq", 1_000_000)
    best = [np.nanmin([row[label][1] for row in [*rows.values()][1:]]) for label in labels]
    worst = max(ours[label][1] / least for label, least in zip(labels, best, strict=True))
    coverage = min(ours[label][2] for label in labels)
    large = [label for label, (_, runs) in labels.items() if runs >= 200]
    ratios = [rows["pylibkriging"][label][0] / ours[label][0] for label in large]
    faster = " and ".join(f"{ratio:.1f}" for ratio in ratios)
    speed = min(row["predict 100,000"] for name, row in rows.items() if "scikit" in name) / ours["predict 100,000"]
    method = (
        "Fit seconds / RMSE / share of 2,000 test points inside the 95% interval. Median of 5 Latin hypercubes "
        "(one at 1,000 runs) on Hartmann-6 (H6) and the borehole model. The last column is seconds for means and "
        "standard deviations from 200 runs. Where a library has no default kernel it is given Matérn 5/2; gpmp uses "
        "REML. Libraries are compared by the logarithm of the RMSE."
    )
    targets = {
        f"RMSE within 10% of the best peer in every column (at worst {worst:.2f} times)": worst <= 1.1,
        f"95% intervals cover at least 90% (at worst {coverage:.1%})": coverage >= 0.9,
        f"H6 fits from 200 runs up twice as fast as pylibkriging ({faster} times)": min(ratios) >= 2,
        f"prediction 2.5 times as fast as scikit-learn ({speed:.1f} times)": speed >= 2.5,
        f"a million predictions in under 500 MB ({memory:.0f} MB, {million:.1f} s)": memory < 500,
    }
    standings = [
        (f"{name} from {runs}", library, standing(errors["gpseq", label], errors[library, label]))
        for library in [*rows][1:]
        for label, (name, runs) in labels.items()
        if runs < 1000
    ]
    return [Table("Kriging", method, list(rows.values()), targets, standings)]
