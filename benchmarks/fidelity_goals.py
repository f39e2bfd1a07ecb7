"""Fronts, robust and worst-case optima, reliable designs and calibration with two levels, beside fine runs alone."""

import copy
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import moocore
import numpy as np
from scipy import stats
from scipy.optimize import brentq, least_squares, minimize

import gpseq as gs
from benchmarks.cheaper_problems import COSTS, FIRST_SEED, PAIRS, branin, check_points, currin
from benchmarks.harness import Table, each
from benchmarks.ties import standing, with_error
from gpseq.numerics.arrays import Array

_SQUARE = {"x1": (0.0, 1.0), "x2": (0.0, 1.0)}


def _branin(U: Array, coarse: bool = False) -> Array:
    return 0.85 * branin(0.96 * U + 0.03) + 20 * U[:, 0] if coarse else branin(U)


def _two_objectives(U: Array, coarse: bool = False) -> Array:
    return np.column_stack([_branin(U, coarse), PAIRS["Currin"].coarse(U) if coarse else currin(U)])


_REFERENCE = (18.0, 6.0)


def _missing_hypervolume(result: Any) -> float:
    whole = moocore.hypervolume(_two_objectives(check_points(2, 2**19)), ref=_REFERENCE)
    return 1 - result.hypervolume / whole


_TOLERANCE = 0.08


def _perturbed_mean(U: Array) -> Array:
    shifts = _TOLERANCE * stats.norm.ppf(check_points(2, 1024))
    return np.array([branin(point + shifts).mean() for point in U])


def _robust_regret(result: Any) -> float:
    return float(_perturbed_mean(result.x[None, :2].astype(float))[0] - _least_perturbed_mean())


@cache
def _least_perturbed_mean() -> float:
    return min(
        minimize(lambda u: _perturbed_mean(u[None])[0], start, bounds=[(0, 1)] * 2).fun for start in check_points(2, 16)
    )


def _profile_error(result: Any) -> float:
    decisions, nuisances = np.linspace(0, 1, 41), np.linspace(0, 1, 2001)
    truth = [branin(np.column_stack([np.full(2001, one), nuisances])).min() for one in decisions]
    return float(np.sqrt(np.mean((result.optimum(decisions) - truth) ** 2)))


_BRACKET = {"thickness": (1.0, 4.0), "load": stats.gumbel_r(10, 1.2), "offset": stats.norm(0, 0.3)}


def _stress(X: Array, coarse: bool = False) -> Array:
    """A coarse mesh is too stiff, and misses part of the peak that the load's offset causes."""
    thickness, load, offset = X.T
    peak = 1 + (0.5 if coarse else 0.6) * np.sin(2 * offset + thickness / 2) ** 2
    return (0.85 if coarse else 1.0) * load * peak / thickness**1.5


def _design_error(result: Any) -> float:
    ranks = check_points(2, 2**18)
    environment = np.column_stack([_BRACKET["load"].ppf(ranks[:, 0]), _BRACKET["offset"].ppf(ranks[:, 1])])
    exact = brentq(lambda t: np.quantile(_stress(np.insert(environment, 0, t, axis=1)), 0.99) - 6, 1, 4)
    return abs(float(result.x[0]) / exact - 1)


_SWING = {"stiffness": (3.0, 8.0), "damping": (0.1, 0.9), "angle": (0.6, 1.6)}


def _swing(X: Array, coarse: bool = False) -> Array:
    """A pendulum's angle at 20 times, by the semi-implicit Euler method with 2 or 40 steps between them."""
    (stiffness, damping, angle), speed, angles, steps = X.T, 0.0, [], 2 if coarse else 40
    for _ in range(20 * steps):
        speed = speed - 0.2 / steps * (stiffness * np.sin(angle) + damping * speed)
        angles.append(angle := angle + 0.2 / steps * speed)
    return np.column_stack(angles[steps - 1 :: steps])


_TRUE_SWING, _NOISE = np.array([5.2, 0.35, 1.2]), 0.02
_MEASURED = _swing(_TRUE_SWING[None])[0] + _NOISE * np.random.default_rng(0).standard_normal(20)


def _fit_error(result: Any) -> float:
    exact = least_squares(lambda x: (_swing(x[None])[0] - _MEASURED) / _NOISE, _TRUE_SWING)
    return float(np.linalg.norm(exact.jac @ (result.x - exact.x)))


class Question(NamedTuple):
    """A goal on a simulator of (n, d) points, with a budget in fine runs and the error of a result."""

    inputs: dict[str, Any]
    simulator: Callable[[Array, bool], Array]
    goal: gs.Goal
    budget: int
    error: Callable[[Any], float]


QUESTIONS = {
    "`Pareto`": Question(_SQUARE, _two_objectives, gs.Pareto(reference=_REFERENCE), 20, _missing_hypervolume),
    "`RobustMinimize`": Question(_SQUARE, _branin, gs.RobustMinimize(_TOLERANCE), 16, _robust_regret),
    "`ProfileOptimum`": Question(_SQUARE, _branin, gs.ProfileOptimum(["x2"], "min"), 16, _profile_error),
    "`ReliableMinimize`": Question(
        _BRACKET, _stress, gs.ReliableMinimize("thickness", "stress > 6", 0.01), 14, _design_error
    ),
    "`Calibrate`": Question(_SWING, _swing, gs.Calibrate(_MEASURED, _NOISE), 12, _fit_error),
}


def answered(name: str, levels: bool, seed: int) -> tuple[float, float]:
    """One study's error at its budget, and the fraction of that which it spent on coarse runs."""
    question, inputs = QUESTIONS[name], len(QUESTIONS[name].inputs)
    budget = question.budget * (COSTS["fine"] if levels else 1)
    study = gs.Study(question.inputs | ({"level": gs.Fidelity(COSTS)} if levels else {}), question.goal, seed=seed)
    while study.cost < budget:
        trial = copy.copy(study) if levels and study.cost + COSTS["fine"] > budget else study
        x = trial.ask()
        if study.cost + study.space.costs(study.space.encode(x))[0] > budget:
            break
        study.tell(x, question.simulator(x[:, :inputs].astype(float), levels and x[0, -1] == "coarse"))
    return question.error(study.result()), (study.X[:, -1] == "coarse").sum() / study.cost if levels else np.nan


def run(quick: bool) -> list[Table]:
    seeds, rows, standings = range(FIRST_SEED, FIRST_SEED + (2 if quick else 12)), [], []
    for name, question in [*QUESTIONS.items()][: 1 if quick else None]:
        logs = []
        for route, levels in {"two levels": True, "fine runs alone": False}.items():
            errors, coarse = np.transpose(each(answered, [(name, levels, seed) for seed in seeds]))
            logs.append(np.log10(np.maximum(errors, 1e-4)))
            rows.append({"goal": name, "route": route, "cost": question.budget, "median error": np.median(errors)})
            rows[-1] |= {"log10 error": with_error(logs[-1]), "spent on coarse": coarse.mean()}
        standings.append((name, "fine runs alone", standing(*logs)))
    method = (
        f"Default studies on {len(seeds)} seeds, with costs of 1 and 10, stopped before they would pass the cost, "
        "which is in fine runs. The errors are, in order: the fraction of the hypervolume that is missing from the "
        "front of Branin and Currin; the regret in Branin's perturbed mean; the root mean square error of its profile "
        "minimum; the relative error of a bracket's thickness; and the distance of a pendulum's best fit from the "
        "exact one, in posterior standard deviations. The logarithm's mean has its standard error, and a floor of -4."
    )
    targets = {"two levels lose to fine runs alone on no goal": all(word != "loses" for _, _, word in standings)}
    return [Table("Two levels for five more goals", method, rows, targets, standings)]
