"""Two levels: the joint model beside SMT's, and runs chosen by cost beside fine runs alone."""

import copy
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import gpseq as gs
from benchmarks.cheaper_problems import COSTS, FIRST_SEED, PAIRS, Pair, accuracy, check_points, hypercube
from benchmarks.harness import Table, each
from benchmarks.ties import standing, with_error
from gpseq.numerics.arrays import Array

_DESIGNS = {"Forrester": (11, 4), "Currin": (30, 8), "Park": (40, 10), "borehole": (60, 12)}
_ROUTES = ("gpseq", "fine runs alone", "SMT's MFK")


def _mfk(pair: Pair, coarse: Array, fine: Array, points: Array) -> tuple[Array, Array]:
    from smt.applications.mfk import MFK

    model = MFK(theta0=[1.0] * pair.inputs, print_global=False)
    model.set_training_values(coarse, pair.coarse(coarse), name=0)
    model.set_training_values(fine, pair.fine(fine))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.train()
    return model.predict_values(points), np.sqrt(np.maximum(model.predict_variances(points), 0))


def modelled(name: str, seed: int) -> list[tuple[float, float]]:
    """The error and the cover of each route, on one design."""
    pair, (many, few), points = PAIRS[name], _DESIGNS[name], check_points(PAIRS[name].inputs)
    fine = hypercube(few, pair.inputs, seed)
    coarse, equal = np.vstack([fine, hypercube(many - few, pair.inputs, 100 + seed)]), few + many // 10
    joint, alone = (gs.Study(pair.space(levels), gs.Approximate()) for levels in (True, False))
    for level, X, function in [("coarse", coarse, pair.coarse), ("fine", fine, pair.fine)]:
        joint.tell([[*x, level] for x in X], function(X))
    alone.tell(X := hypercube(equal, pair.inputs, seed), pair.fine(X))
    predictions = [*(study.predict(points, True) for study in (joint, alone)), _mfk(pair, coarse, fine, points)]
    return [accuracy(pair.fine(points), *one) for one in predictions]


def _models(quick: bool) -> Table:
    seeds, rows, targets, standings, covers = range(FIRST_SEED, FIRST_SEED + (2 if quick else 20)), [], {}, [], []
    for name, (many, few) in [*_DESIGNS.items()][: 2 if quick else None]:
        errors, inside = np.transpose(each(modelled, [(name, seed) for seed in seeds]))
        medians, logs = np.median(errors, axis=1), np.log10(errors)
        for route, median, own, cover in zip(_ROUTES, medians, logs, inside.mean(axis=1), strict=True):
            rows.append({"problem": f"{name}, {many} + {few}", "route": route, "median error": median})
            rows[-1] |= {"log10 error": with_error(own), "cover": cover}
        targets[f"{name}: median error within 10% of the better rival's"] = medians[0] <= 1.1 * medians[1:].min()
        standings += [(name, rival, standing(logs[0], own)) for rival, own in zip(_ROUTES[1:], logs[1:], strict=True)]
        covers.append(inside[0].mean())
    method = (
        "Coarse + fine runs on nested hypercubes, with costs of 1 and 10; the fine runs alone have the same cost. The "
        f"error is the RMSE over the output's deviation, at 4,096 points, on {len(seeds)} designs: its median, and the "
        "mean ± standard error of its logarithm. *Cover* is the share of those points in their 95% intervals."
    )
    targets["95% intervals cover 88%, over the four problems"] = np.mean(covers) >= 0.88
    return Table("A model of two levels", method, rows, targets, standings)


def _misclassified(pair: Pair, study: gs.Study) -> float:
    failing = pair.fine(points := check_points(pair.inputs)) > 10
    return float(((study.predict(points)[:, 0] > 10) != failing).sum() / failing.sum())


def _outputs(pair: Pair) -> Array:
    return pair.fine(check_points(pair.inputs, 2**18))


def _prediction_error(pair: Pair, study: gs.Study) -> float:
    return accuracy(pair.fine(points := check_points(pair.inputs)), *study.predict(points, return_std=True))[0]


class Question(NamedTuple):
    """A goal on a problem, with a budget in fine runs, the error of a study's answer, and any true number."""

    problem: str
    goal: gs.Goal
    budget: int
    error: Callable[[Pair, gs.Study], float] | None = None
    truth: Callable[[Array], float] | None = None


QUESTIONS = {
    "Currin's set above 10": Question(
        "Currin", gs.FailureProbability(10.0), 12, _misclassified, lambda y: (y > 10).mean()
    ),
    "Currin's 0.9 quantile": Question("Currin", gs.Quantile(0.9), 15, truth=lambda y: np.quantile(y, 0.9)),
    "a model of Currin": Question("Currin", gs.Approximate(), 15, _prediction_error),
    "the borehole's mean": Question("borehole", gs.Expectation(), 20, truth=np.mean),
    "Hartmann-6's minimum": Question("Hartmann-6", gs.Minimize(), 25, lambda _, study: study.result().fun + 3.32237),
}


def answered(name: str, route: str, seed: int) -> dict[str, Any]:
    """One study's error at its budget, whether its interval holds the truth, and its share spent on coarse runs."""
    question, levels = QUESTIONS[name], route != "fine runs alone"
    pair = PAIRS[question.problem].misled() if route == "misleading" else PAIRS[question.problem]
    budget = question.budget * (COSTS["fine"] if levels else 1) * (1.2 if route == "misleading" else 1)
    study = gs.Study(pair.space(levels), question.goal, seed=seed)
    while study.cost < budget:
        trial = copy.copy(study) if levels and study.cost + COSTS["fine"] > budget else study
        if study.cost + study.space.costs(study.space.encode(x := trial.ask()))[0] > budget:
            break
        study.tell(x, pair(x[0]))
    truth, result = question.truth and question.truth(_outputs(pair)), question.truth and study.result()
    return {
        "error": question.error(pair, study) if question.error else abs(result.precision()[0] - truth),
        "cover": result.interval[0] <= truth <= result.interval[1] if result else np.nan,
        "coarse": (study.X[:, -1] == "coarse").sum() / study.cost if levels else np.nan,
    }


def _by_cost(quick: bool) -> Table:
    seeds, rows, standings, covers = range(FIRST_SEED, FIRST_SEED + (2 if quick else 16)), [], [], []
    targets, harmless = {}, []
    for name, question in [*QUESTIONS.items()][: 1 if quick else None]:
        logs = {}
        for route in ("two levels", "fine runs alone", "misleading"):
            found = each(answered, [(name, route, seed) for seed in seeds])
            errors, inside, coarse = (np.array([one[key] for one in found], float) for key in found[0])
            logs[route] = np.log10(np.maximum(errors, 1e-4))
            rows.append(
                {"question": name, "route": route, "cost": question.budget * (1.2 if route == "misleading" else 1)}
            )
            rows[-1] |= {"median error": np.median(errors), "log10 error": with_error(logs[route])}
            rows[-1] |= {"cover": inside.mean(), "spent on coarse": coarse.mean()}
            covers += [inside.mean()] * bool(question.truth and route != "fine runs alone")
            if question.error is _misclassified and route == "two levels":
                targets["Currin's set: a median of 2% misclassified at a cost of 12"] = np.median(errors) <= 0.02
        standings.append((name, "fine runs alone", standing(logs["two levels"], logs["fine runs alone"])))
        harmless.append(standing(logs["misleading"], logs["fine runs alone"]) != "loses" and coarse.mean() <= 1 / 6)
    targets["two levels lead fine runs alone on every question"] = all(one[2] == "leads" for one in standings)
    targets["with a misleading level, 20% more cost does as well as fine runs alone, on every question"] = all(harmless)
    targets["95% intervals hold the truth 88% of the time"] = np.mean(covers) >= 0.88
    method = (
        f"Default studies on {len(seeds)} seeds, stopped before they would pass the cost, which is in fine runs. The "
        "error of the set is its misclassified points over its failing ones; that of the model is as above; the others "
        "are absolute. The *misleading* coarse level is an unrelated function, and gets a fifth more to spend."
    )
    return Table("Runs chosen by gain per cost", method, rows, targets, standings)


def run(quick: bool) -> list[Table]:
    return [_models(quick), _by_cost(quick)]
