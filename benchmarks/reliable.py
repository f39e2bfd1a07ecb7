"""Reliable designs against independent probabilities, and systems of limit states against a model of their minimum."""

import time
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import ndtri

import gpseq as gs
from benchmarks.harness import Table, each
from benchmarks.reliable_problems import DESIGNS, SYSTEMS
from benchmarks.ties import leads, standing, with_error
from gpseq.numerics.arrays import Array

_FIRST_SEED = 100  # the defaults were chosen on seeds below 10


def designed(name: str, seed: int, adaptive: bool) -> dict[str, Any]:
    """The errors of one study's cost and lowest true index, and whether its intervals hold the true probabilities."""
    case = DESIGNS[name]
    study = gs.Study(case.space, case.goal, seed=seed, n_initial=None if adaptive else case.budget)
    result = study.run(case.problem, case.budget)
    truth, (low, high) = case.truth(result.x), np.transpose([*result.intervals.values()])
    return {
        "cost": 100 * abs(result.cost / case.problem.known["cost"] - 1),
        "index": abs(-ndtri(truth.max()) - case.problem.known["index"]),
        "inside": ((low <= truth) & (truth <= high))[truth > 1e-5],
    }


def _designs(quick: bool) -> Table:
    seeds, rows, targets = range(_FIRST_SEED, _FIRST_SEED + (2 if quick else 8)), [], {}
    standings = []
    for name, case in [*DESIGNS.items()][: 1 if quick else None]:
        logs = []
        for route, adaptive in [("ReliableMinimize", True), ("hypercube", False)]:
            found = each(designed, [(name, seed, adaptive) for seed in seeds])
            costs, indices, inside = ([one[key] for one in found] for key in ("cost", "index", "inside"))
            rows.append(
                {"problem": name, "runs": case.budget, "route": route}
                | {"cost, %": with_error(costs), "worst cost": max(costs)}
                | {"β": with_error(indices), "worst β": max(indices), "cover": np.concatenate(inside).mean()}
            )
            logs.append(np.log10(np.maximum(indices, 1e-3)))
            if adaptive:
                met = max(costs) < 0.3 and max(indices) < 0.03
                targets[f"{name}: cost within 0.3% and true β within 0.03, on every seed"] = met
        standings.append((name, "a hypercube", standing(*logs)))
    method = (
        "Absolute errors of the cost, and of the true reliability index β at the design: mean ± standard error "
        f"over {len(seeds)} seeds. The true probabilities come from the formulas, by two million Sobol points, by "
        "quadrature and in closed form. The control solves on our models of a hypercube of as many runs. On the short "
        "column, Dakota's regression baseline takes 157 runs with gradients. Routes are compared by the logarithm of "
        "β's error, down to 0.001."
    )
    return Table("Reliable design", method, rows, targets, standings)


def followed(name: str, seed: int, apart: bool, truth: float) -> Array:
    """At a half, three quarters and all of the budget: the log10 relative error, and whether the interval holds."""
    case = SYSTEMS[name]
    goal = gs.FailureProbability(when=case.when) if apart else gs.FailureProbability(0.0, "below")
    study, found = gs.Study([stats.norm()] * case.inputs, goal, seed=seed), []
    for quarters in (2, 3, 4):
        result = study.run(case if apart else case.combined, case.budget * quarters // 4)
        error = max(abs(result.probability / truth - 1), 1e-3)
        found.append((np.log10(error), result.interval[0] <= truth <= result.interval[1]))
    return np.transpose(found)


def _systems(quick: bool) -> Table:
    seeds, rows, ahead, inside = range(_FIRST_SEED, _FIRST_SEED + (2 if quick else 8)), [], [], []
    standings = []
    for name, case in [*SYSTEMS.items()][: 1 if quick else None]:
        truth = case.probability()
        ours, control = (np.array(each(followed, [(name, s, apart, truth) for s in seeds])) for apart in (True, False))
        for route, found in [("a model of each", ours), ("a model of their extreme", control)]:
            errors = dict(zip(("half", "three quarters", "all"), map(with_error, found[:, 0].T), strict=True))
            rows.append({"system": name, "P": truth, "runs": case.budget, "route": route} | errors)
            rows[-1]["cover"] = found[:, 1].mean()
        ahead.append(leads(ours[:, 0, 1], control[:, 0, 2]))
        standings.append((name, "a model of their extreme", standing(ours[:, 0, 2], control[:, 0, 2])))
        inside.append(ours[:, 1].mean())
    method = (
        "log10 of the probability's relative error, down to a thousandth, after that share of the runs: mean ± "
        f"standard error over {len(seeds)} seeds. The control returns the smallest margin, or the largest for the "
        "parallel system. *Cover* is the share of all those 95% intervals that hold the truth."
    )
    targets = {
        "on each system, three quarters of the runs beat the control's all": all(ahead),
        "95% intervals hold the truth 88% of the time": np.mean(inside) >= 0.88,
    }
    return Table("Systems of limit states", method, rows, targets, standings)


def _three_of_ten(x: Array) -> tuple[float, float, float]:
    return (
        x[0] + 2 - x[4:].sum() / 2.5 + 0.1 * np.sin(x[5]),
        x[1] * np.exp(0.1 * x[6]) + 1.5 - x[7] - 0.05 * x[8] ** 2,
        np.hypot(x[2], x[3]) + 1.2 + x[9] + 0.1 * x[4] * x[5],
    )


def step_seconds(goal: str) -> dict[str, Any]:
    """The seconds of the steps from 60 to 70 runs, with ten inputs and three limit states."""
    events, laws = ["a < 0", "b < 0", "c < 0"], [stats.norm()] * 6
    study = gs.Study([stats.norm(2, 0.1)] * 4 + laws, gs.FailureProbability(when=" or ".join(events)))
    if goal == "ReliableMinimize":
        study = gs.Study([(0.5, 4)] * 4 + laws, gs.ReliableMinimize("x1 + x2 + x3 + x4", events, 1e-3, 0.1))
    study.tell(X := gs.design(study.space, 59), [*map(_three_of_ten, X)])
    marks = []
    for _ in range(11):
        study.tell(x := study.ask()[0], _three_of_ten(x))
        marks.append(time.process_time())
    study.result()
    steps = np.diff(marks)
    return {"goal": goal, "mean step": steps.mean(), "slowest": steps.max(), "result": time.process_time() - marks[-1]}


def _time() -> Table:
    rows = each(step_seconds, [("FailureProbability",), ("ReliableMinimize",)])
    method = "Seconds with ten inputs, three limit states and 60 to 70 runs. Every fifth step chooses its models anew."
    return Table(
        "Time with several limit states",
        method,
        rows,
        {"a step takes under 2 s, on average": all(row["mean step"] < 2 for row in rows)},
    )


def run(quick: bool) -> list[Table]:
    return [_designs(quick), _systems(quick), *([] if quick else [_time()])]
