"""Default kriging beside pylibkriging, egobox and scikit-learn: accuracy, coverage, time and memory."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import qmc

import gpseq as gs
from benchmarks.harness import Table, each, isolated, timed
from gpseq.numerics.arrays import Array
from gpseq.problems import borehole, hartmann6

Predictor = Callable[[Array], tuple[Array, Array]]
COLUMNS = [("H6", 60), ("H6", 200), ("H6", 1000), ("borehole", 40), ("borehole", 80)]
# The best RMSE of any peer, gpmp and BoTorch included, measured once on these designs with other test points.
BEST_KNOWN = [0.255, 0.165, 0.073, 1.15, 0.309]


def _gpseq(U: Array, y: Array) -> Predictor:
    model = gs.Kriging().fit(U, y)
    return lambda Z: model.predict(Z, return_std=True)


def _pylibkriging(U: Array, y: Array) -> Predictor:
    import pylibkriging

    model = pylibkriging.Kriging(y, np.asfortranarray(U), "matern5_2")
    return lambda Z: tuple(np.ravel(part) for part in model.predict(np.asfortranarray(Z), True, False, False)[:2])


def _egobox(U: Array, y: Array) -> Predictor:
    import egobox

    model = egobox.Gpx.builder(seed=0).fit(U, y)
    return lambda Z: (model.predict(Z).ravel(), np.sqrt(np.maximum(model.predict_var(Z).ravel(), 0)))


def _scikit_learn(U: Array, y: Array, start: float = 1.0) -> Predictor:
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    kernel = kernels.ConstantKernel() * kernels.Matern(np.full(U.shape[1], start), nu=2.5)
    model = GaussianProcessRegressor(kernel, normalize_y=True).fit(U, y)
    return lambda Z: model.predict(Z, return_std=True)


FITTERS: dict[str, Callable[[Array, Array], Predictor]] = {
    "gpseq": _gpseq,
    "pylibkriging": _pylibkriging,
    "egobox": _egobox,
    "scikit-learn": _scikit_learn,
    "scikit-learn, started at 0.3": lambda U, y: _scikit_learn(U, y, 0.3),
}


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
    parts = np.split(Z, points // 2000) if library == "pylibkriging" else [Z]  # it builds a points × points matrix
    return timed(lambda: [predict(part) for part in parts])[0]


def run(quick: bool) -> list[Table]:
    rows: dict[str, dict[str, Any]] = {library: {"library": library} for library in FITTERS}
    labels = {f"{name}, {runs}": (name, runs) for name, runs in COLUMNS}
    cases = [
        (library, name, runs, seed)
        for library in FITTERS
        for name, runs in COLUMNS
        for seed in range(1 if quick or runs == 1000 else 5)
        if runs < 1000 or library in ("gpseq", "pylibkriging") or ("0.3" in library and not quick)
    ]
    found = np.array(each(_fit, cases))
    for library, row in rows.items():
        for label, column in labels.items():
            mine = [case[:3] == (library, *column) for case in cases]
            row[label] = np.median(found[mine], axis=0).tolist() if any(mine) else [np.nan] * 3
    for library, seconds in zip(FITTERS, each(_predict, [(library, 100_000) for library in FITTERS]), strict=True):
        rows[library]["predict 100,000"] = seconds
    ours = rows["gpseq"]
    million, memory = isolated(_predict, "gpseq", 1_000_000)
    best = np.minimum(BEST_KNOWN, [np.nanmin([row[c][1] for row in [*rows.values()][1:]]) for c in labels])
    worst = max(ours[label][1] / least for label, least in zip(labels, best, strict=True))
    coverage = min(ours[label][2] for label in labels)
    ratios = [rows["pylibkriging"][label][0] / ours[label][0] for label in ("H6, 200", "H6, 1000")]
    speed = min(row["predict 100,000"] for name, row in rows.items() if "scikit" in name) / ours["predict 100,000"]
    method = (
        "Fit seconds / RMSE / share of 2,000 test points inside the 95% interval. Median of 5 Latin hypercubes "
        "(one at 1,000 runs) on Hartmann-6 (H6) and the borehole model. The last column is seconds for means and "
        "standard deviations from 200 runs. The best peer also counts figures for gpmp 0.9.39 and BoTorch 0.18.1, "
        "which are not run here."
    )
    targets = {
        f"RMSE within 10% of the best peer in every column (at worst {worst:.2f} times)": worst <= 1.1,
        f"95% intervals cover at least 90% (at worst {coverage:.1%})": coverage >= 0.9,
        f"H6 fits twice as fast as pylibkriging ({ratios[0]:.1f} times at 200, {ratios[1]:.1f} at 1,000)": min(ratios)
        >= 2,
        f"prediction 2.5 times as fast as scikit-learn ({speed:.1f} times)": speed >= 2.5,
        f"a million predictions in under 500 MB ({memory:.0f} MB, {million:.1f} s)": memory < 500,
    }
    return [Table("Kriging", method, list(rows.values()), targets)]
