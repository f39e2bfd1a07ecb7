"""The default model on awkward outputs, on very many runs, and on skewed constraints."""

import time
from itertools import product
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import minimize
from scipy.special import ndtr

import gpseq as gs
from benchmarks.cheaper_problems import FIRST_SEED
from benchmarks.harness import Table, each, isolated
from benchmarks.shape_problems import FRESH, SMOOTH, Shape, uniform
from benchmarks.ties import standing, with_error
from gpseq.numerics.arrays import Array


def _higdon(x: Array) -> Array:
    return np.where(x < 9.6, np.sin(np.pi * x / 5) + 0.2 * np.cos(4 * np.pi * x / 5), x / 10 - 1)


def _drag_rise(mach: Array, lift: Array, thickness: Array) -> Array:
    wave = 20 * np.maximum(mach - (0.842 - thickness - lift / 10), 0) ** 4
    return 0.006 * (1 + 2 * thickness) + 0.01 * lift**2 + 0.4 * thickness * np.tanh(wave / (0.4 * thickness))


# Each has the median error that is aimed for. The defaults were chosen on these, with other seeds.
_KNOWN = {
    "Gramacy": (Shape([uniform(-2, 6)] * 2, lambda a, b: a * np.exp(-(a**2) - b**2), 60), 0.25),
    "plateau": (Shape([uniform(-2, 2)] * 2, lambda a, b: 2 * ndtr(np.sqrt(2) * (-4 - 3 * (a + b))) - 1, 30), 0.016),
    "Higdon": (Shape([uniform(0, 20)], _higdon, 24), 0.044),
    "resonance": (
        Shape([uniform(0.2, 2), uniform(0.03, 0.3)], lambda r, z: 1 / np.hypot(1 - r**2, 2 * z * r), 50),
        0.18,
    ),
    "drag rise": (Shape([uniform(0.3, 0.95), uniform(0.1, 0.8), uniform(0.08, 0.14)], _drag_rise, 50), 0.035),
}
_SHAPES = {name: shape for name, (shape, _) in _KNOWN.items()} | FRESH | SMOOTH


def fitted(name: str, seed: int) -> tuple[float, float, float]:
    """The errors of the default and of plain kriging, over the output's deviation; and the default's coverage."""
    shape = _SHAPES[name]
    levels = stats.qmc.LatinHypercube(len(shape.inputs), seed=seed).random(shape.runs)
    X, Z = gs.Space(shape.inputs).decode(gs.Space(shape.inputs).from_uniform(levels)), shape.sample(11)
    errors = []
    for surrogate in (gs.Kriging(gs.Matern()), None):
        study = gs.Study(shape.inputs, gs.Approximate(), surrogate=surrogate)
        study.tell(X, shape(X))
        mean, std = map(np.ravel, study.predict(Z, return_std=True))
        errors.append(np.sqrt(np.mean((mean - shape(Z)) ** 2)) / shape(Z).std())
    return errors[1], errors[0], np.mean(np.abs(mean - shape(Z)) <= 1.96 * std)


def _fits(quick: bool) -> Table:
    seeds, rows, standings, targets = range(FIRST_SEED, FIRST_SEED + (2 if quick else 10)), [], [], {}
    ratios = list[float]()
    for name in [*_SHAPES][: 1 if quick else None]:
        ours, plain, cover = np.transpose(each(fitted, product([name], seeds)))
        rows.append({"function": name, "runs": _SHAPES[name].runs, "median error": np.median(ours)})
        rows[-1] |= {"log10 of ours over plain": with_error(np.log10(ours / plain)), "worst": (ours / plain).max()}
        rows[-1]["cover"] = cover.mean()
        standings.append((name, "plain kriging", standing(np.log(ours), np.log(plain))))
        ratios += [*ours / plain]
        if name in _KNOWN:
            targets[f"{name}: {_KNOWN[name][1]}"] = np.median(ours) <= _KNOWN[name][1]
    targets["under 1.5 times plain kriging's error in 99% of fits"] = np.mean(np.array(ratios) < 1.5) >= 0.99
    targets["never over 3 times"] = max(ratios) <= 3
    method = (
        "The root mean square error under the inputs' distributions, over the output's deviation, from a Latin "
        f"hypercube; {len(seeds)} seeds. *Worst* is the largest ratio to plain kriging's error, and *cover* the "
        "fraction of points within the 95% band. The defaults were chosen on the first five functions and the last "
        "seven, which are smooth, with other seeds."
    )
    return Table("Models of awkward outputs", method, rows, targets, standings)


def _arm(U: Array) -> Array:
    """The reach of a robot arm of four segments."""
    return np.abs((U[:, 4:] * np.exp(2j * np.pi * np.cumsum(U[:, :4], axis=1))).sum(axis=1))


def many_runs(runs: int) -> tuple[float, float, float, float]:
    """The error, the coverage, and the seconds of a fit and of a suggestion."""
    X, Z = stats.qmc.LatinHypercube(8, seed=FIRST_SEED).random(runs), np.random.default_rng(0).random((2000, 8))
    study = gs.Study([(0, 1)] * 8, gs.Approximate())
    study.tell(X[:-1], _arm(X[:-1]))  # which leaves room for the suggestion
    start = time.process_time()
    mean, std = map(np.ravel, study.predict(Z, return_std=True))
    fit = time.process_time()
    study.ask()
    errors = np.abs(mean - _arm(Z))
    return (
        np.sqrt(np.mean(errors**2)) / _arm(Z).std(),
        np.mean(errors <= 1.96 * std),
        fit - start,
        time.process_time() - fit,
    )


def _many() -> Table:
    labels, rows = ("error", "cover", "seconds to fit", "seconds to suggest"), []
    for runs in (20_000, 100_000):
        figures, memory = isolated(many_runs, runs)
        rows.append({"runs": runs} | dict(zip(labels, figures, strict=True)) | {"MB": memory})
    some, most = rows
    targets = {
        "20,000 runs: an error of 0.08": some["error"] <= 0.08,
        "20,000 runs: 30 s and 1 GB": some["seconds to fit"] <= 30 and some["MB"] <= 1000,
        "100,000 runs: 2 minutes and 2 GB": most["seconds to fit"] <= 120 and most["MB"] <= 2000,
        "100,000 runs: a suggestion in 10 s": most["seconds to suggest"] <= 10,
    }
    method = (
        "A robot arm of eight inputs, on one Latin hypercube. The error is over the output's deviation. For 20,000 "
        "runs, dgpsi's Vecchia approximation is quoted at 0.113, in 36 s and 400 MB."
    )
    return Table("Very many runs", method, rows, targets)


def _cantilever(x: Array) -> list[float]:
    """Five hollow steps (Chickermane and Gea, 1996)."""
    return [0.0624 * x.sum(), (np.array([61, 37, 19, 7, 1]) / x**3).sum() - 1]


def _tower(x: Array) -> list[float]:
    return [x**2 @ [1.0, 0.8, 0.6], (np.array([19, 7, 1]) / x**4).sum() - 1]


def _shaft(x: Array) -> list[float]:
    """The mass of a tube, with limits on its twist and its wall's buckling. It was written after the method."""
    radius, wall, modulus = x
    return [radius * wall * modulus**0.6, 400 / (modulus * radius**3 * wall) - 1, 0.02 * radius / wall**1.5 - 1]


_DESIGNS: dict[str, tuple[Any, list[tuple[float, float]], int]] = {
    "cantilever": (_cantilever, [(1, 20)] * 5, 45),
    "tower": (_tower, [(0.5, 10)] * 3, 30),
    "shaft": (_shaft, [(1, 30), (0.05, 3), (1, 3)], 30),
}


def regret(name: str, control: bool, seed: int) -> float:
    function, inputs, budget = _DESIGNS[name]
    start = np.mean(inputs, axis=1)
    limits = {"type": "ineq", "fun": lambda x: -np.array(function(x)[1:])}
    best = minimize(lambda x: function(x)[0], start, bounds=inputs, constraints=limits, tol=1e-12).fun
    parts: dict[str, Any] = {"surrogate": gs.Kriging(gs.Matern()), "strategy": "greedy"} if control else {}
    study = gs.Study(inputs, gs.Minimize(constraints=len(function(start)) - 1), seed=seed, **parts)
    result = study.run(function, budget, progress=False)
    return max(result.fun / best - 1, 1e-9) if result.feasible else 1.0


def _constraints(quick: bool) -> Table:
    seeds, rows, standings, targets = range(FIRST_SEED, FIRST_SEED + (1 if quick else 10)), [], [], {}
    for name in [*_DESIGNS][-1 if quick else 0 :]:
        ours, plain = (np.log10(each(regret, product([name], [control], seeds))) for control in (False, True))
        rows.append(
            {"problem": name, "runs": _DESIGNS[name][2], "default": with_error(ours), "control": with_error(plain)}
        )
        standings.append((name, "plain kriging with `greedy`", standing(ours, plain)))
        targets[f"{name}: a median regret of 1%"] = np.median(ours) <= -2
    method = (
        f"log10 of the relative regret, over {len(seeds)} seeds. Each constraint goes as a high power of the sizes, "
        "and nothing is declared of that. The control is plain kriging with `greedy`."
    )
    return Table("Skewed constraints", method, rows, targets, standings)


def run(quick: bool) -> list[Table]:
    return [_fits(quick), _constraints(quick), *([] if quick else [_many()])]
