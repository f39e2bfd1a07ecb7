"""Given and shared inputs, conditional inputs, few ingredients, feasible regions and Shapley effects."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

import gpseq as gs
from benchmarks.harness import Table, each
from benchmarks.ties import standing, with_error
from gpseq.numerics.arrays import Array

_FIRST_SEED = 100  # no default was chosen on these problems
_OVEN = dict.fromkeys(("oven", "time", "flow", "humidity"), (0.0, 1.0))


def _defects(X: Array, seed: int) -> Array:
    """0 at settings that move with the humidity."""
    oven, time, flow = np.random.default_rng([seed, 1]).uniform(0.3, 0.7, 3)
    humidity = X[:, 3] - 0.5
    best = np.column_stack([oven + 0 * humidity, time + 0.5 * humidity, flow - 0.3 * np.sin(3 * humidity)])
    return 1 - np.exp(-((X[:, :3] - best) ** 2) @ [6, 4, 3])


def given_input(is_ours: bool, seed: int) -> float:
    """The mean regret of runs 21 to 30, each at a humidity drawn for it. The control asks freely and overwrites it."""
    study = gs.Study(_OVEN, gs.Minimize(), seed=seed)
    for humidity in np.random.default_rng([seed, 2]).random(30):
        if is_ours:
            X = study.ask(fixed={"humidity": humidity})
        else:
            X = study.ask()
            study.discard(study.runs[-1].number)
            X[0, 3] = humidity
        study.tell(X, _defects(X, seed) + X[:, 3])
    return float(_defects(study.X[20:], seed).mean())


def shared_input(is_ours: bool, seed: int) -> float:
    """The regret after eight batches of four with one oven each. The control draws the oven's value."""
    study = gs.Study(_OVEN, gs.Minimize(), seed=seed)
    for oven in np.random.default_rng([seed, 3]).random(8):
        X = study.ask(4, shared=["oven"]) if is_ours else study.ask(4, fixed={"oven": oven})
        study.tell(X, _defects(X, seed) + (X[:, 3] - 0.5) ** 2)
    return float(study.Y.min())


def conditional_inputs(is_ours: bool, seed: int) -> float:
    """The regret after 36 runs, where each of three processes has two settings. The control takes all as active."""
    rng, processes = np.random.default_rng([seed, 4]), ["cast", "forge", "print"]
    best, floors = rng.uniform(0.15, 0.85, (3, 3)), rng.permutation([0, 0.1, 0.2])
    active = {f"{process} {k}": f"process == '{process}'" for process in processes for k in (1, 2)}
    inputs = {"process": gs.Categorical(processes), "size": (0, 1)} | dict.fromkeys(active, (0, 1))

    def cost(x: Array) -> float:
        k = processes.index(x[0])
        return floors[k] + ((x[[1, 2 + 2 * k, 3 + 2 * k]].astype(float) - best[k]) ** 2).sum()

    return gs.Study(gs.Space(inputs, active=active if is_ours else None), gs.Minimize(), seed=seed).run(cost, 36).fun


def two_ingredients(is_ours: bool, seed: int) -> float:
    """The regret after 30 runs, with at most two of five parts. The control says that with a function."""
    wanted = np.random.default_rng([seed, 5]).dirichlet(np.ones(5))
    rule = "nonzero(a, b, c, d, e) <= 2" if is_ours else lambda x: (x > 0).sum() <= 2
    left_out = np.sort(wanted)[:3]
    with warnings.catch_warnings(action="ignore"):
        study = gs.Study(gs.Space(dict.fromkeys("abcde", (0, 1)), ["a+b+c+d+e == 1", rule]), gs.Minimize(), seed=seed)
        found = study.run(lambda x: ((x - wanted) ** 2).sum(), 30).fun
    return found - (left_out @ left_out + left_out.sum() ** 2 / 2)


def _conditions(seeds: range) -> Table:
    rows, standings = [], []
    for label, function, control in [
        ("`fixed=`", given_input, "overwriting the input"),
        ("`shared=`", shared_input, "a random value for each batch"),
        ("`active=`", conditional_inputs, "every input active"),
        ("`nonzero`", two_ingredients, "a function in `where`"),
    ]:
        ours, theirs = (
            np.log10(np.maximum(each(function, [(is_ours, seed) for seed in seeds]), 1e-6)) for is_ours in (True, False)
        )
        rows.append({"with": label, "gpseq": with_error(ours), "control": with_error(theirs), "which is": control})
        standings.append((label, "the control", standing(ours, theirs)))
    method = (
        f"log10 of the regret, down to −6: mean ± standard error over {len(seeds)} seeds, each with its own optimum. "
        "`fixed=` has a new humidity for each of 30 runs, and counts the last ten. "
        "`shared=` has eight batches of four. "
        "`active=` has three processes with two settings each, and 36 runs. `nonzero` allows two of five parts in 30."
    )
    return Table("Given, shared and conditional inputs", method, rows, {}, standings)


def _wing(U: Array) -> tuple[dict[str, Array], Array]:
    """A made-up aerofoil, whose solver does not converge in stall."""
    angle, camber, thickness, speed = U.T
    stall = angle - (0.55 + 0.35 * thickness + 0.1 * speed - 0.2 * camber)
    lift = 0.2 + 1.3 * angle + 0.7 * camber - 0.6 * np.logaddexp(0, 8 * stall) / 8
    drag = (0.006 + 0.008 * thickness + 0.004 * lift**2) * (1.3 - 0.5 * speed) + 0.02 * np.exp(6 * stall)
    return {"first": 1 - lift, "second": drag / 0.02 - 1}, stall > 0


def _islands(U: Array) -> tuple[dict[str, Array], Array]:
    a, b = U.T
    return {"first": 0.3 - np.sin(7 * a) * np.sin(6 * b), "second": a - 0.4 - b}, a > 2


def _window(U: Array) -> tuple[dict[str, Array], Array]:
    """Too little energy does not melt a powder, and too much makes pores or stops the solver."""
    power, speed, spacing = 0.5 + U.T
    energy = power / speed / np.sqrt(spacing)
    return {"first": 0.75 - energy, "second": energy * power - 1.7}, power - speed > 0.45


_REGIONS: dict[str, tuple[int, Callable[[Array], Any]]] = {
    "wing, 4 inputs": (4, _wing),
    "process window, 3 inputs": (3, _window),
    "islands, 2 inputs": (2, _islands),
}


def region(name: str, route: str, seed: int) -> list[float]:
    size, model = _REGIONS[name]

    def simulate(x: Array) -> Any:
        values, fails = model(x[None])
        return None if fails[0] else {key: column[0] for key, column in values.items()}

    def is_feasible(U: Array) -> Array:
        values, fails = model(U)
        return (np.max([*values.values()], axis=0) <= 0) & ~fails

    goal, first = gs.Feasible(["first <= 0", "second <= 0"]), 50 if route == "hypercube" else None
    result = gs.Study([(0, 1)] * size, goal, n_initial=first, seed=seed).run(simulate, 50)
    U = stats.qmc.Sobol(size, seed=seed).random(2**15)
    truth, safe, (low, high) = is_feasible(U), result.contains(U), result.interval
    box_holds = not result.box or is_feasible(gs.design(result.box, 7, "factorial")).all()
    wrong = 100 * np.mean((result.probability(U) > 0.5) != truth)
    return [wrong, low <= truth.mean() <= high, truth[safe].all(), safe.sum() / truth.sum(), box_holds]


def _regions(seeds: range, quick: bool) -> Table:
    rows, found = [], {}
    for name in [*_REGIONS][-1 if quick else 0 :]:
        for route in ("Feasible", "hypercube"):
            found[name, route] = np.array(each(region, [(name, route, seed) for seed in seeds]), dtype=float).T
            wrong, holds, is_safe, size, box_holds = found[name, route]
            rows.append({"problem": name, "runs by": route, "misclassified, %": with_error(wrong)})
            rows[-1] |= {"interval holds": holds.mean(), "set is safe": is_safe.mean(), "its size": with_error(size)}
            rows[-1]["box is safe"] = box_holds.mean()
    ours = np.array([figures for (_, route), figures in found.items() if route == "Feasible"])
    method = (
        f"50 runs, judged at 32,768 points: mean ± standard error over {len(seeds)} seeds. "
        "*Set is safe* is the fraction "
        "of studies whose 95% conservative set holds no infeasible point, and its size is over the true region's. In "
        "the wing and the window, failed runs set a part of the edge."
    )
    targets = {
        "2.5% misclassified": bool(ours[:, 0].mean(axis=1).max() <= 2.5),
        "the conservative set is wholly feasible in 9 studies of 10": bool(ours[:, 2].mean() >= 0.9),
    }
    standings = [(name, route, standing(found[name, "Feasible"][0], own[0])) for (name, route), own in found.items()]
    return Table("Feasible regions", method, rows, targets, [one for one in standings if one[1] == "hypercube"])


def _ishigami(X: Array) -> Array:
    return np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2


def _correlated(r: float) -> gs.Space:
    return gs.Space(dict.fromkeys("uvw", stats.norm()), correlation={("v", "w"): r})


# The space, the function and its exact effects. For u + v², w alone explains r⁴ of the variance of v².
_EFFECTS: dict[str, tuple[Any, Callable[[Array], Array], list[float]]] = {
    "u + v, r = 0.8": (_correlated(0.8), lambda X: X[:, 0] + X[:, 1], [0.5, 0.34, 0.16]),
    "u + v², r = 0.9": (_correlated(0.9), lambda X: X[:, 0] + X[:, 1] ** 2, [1 / 3, (2 - 0.9**4) / 3, 0.9**4 / 3]),
    "Ishigami": ([(-np.pi, np.pi)] * 3, _ishigami, [0.4357, 0.4424, 0.1218]),
}


def shapley_error(name: str, is_ours: bool, seed: int) -> tuple[float, float]:
    """The largest error of an effect, and the fraction of intervals that hold."""
    space, function, exact = _EFFECTS[name]
    surrogate = None if is_ours else gs.surrogate("polynomial", degree=1)
    study = gs.Study(space, gs.Approximate(), surrogate=surrogate, n_initial=100, seed=seed)
    result = study.run(lambda x: function(x[None])[0], 100)
    low, high = np.transpose([*result.shapley_interval.values()])
    return float(np.abs(np.subtract([*result.shapley.values()], exact)).max()), np.mean(
        (low <= exact) & (exact <= high)
    )


def _shapley(seeds: range) -> Table:
    rows, standings, worst = [], [], 0.0
    for name in _EFFECTS:
        (ours, holds), (linear, _) = (
            np.transpose(each(shapley_error, [(name, is_ours, seed) for seed in seeds])) for is_ours in (True, False)
        )
        rows.append({"case": name, "error": with_error(ours), "worst": ours.max(), "cover": holds.mean()})
        rows[-1]["a linear model's error"], worst = with_error(linear), max(worst, ours.max())
        standings.append((name, "a linear model", standing(ours, linear)))
    method = (
        f"The largest error of an effect from a design of 100 runs: mean ± standard error over {len(seeds)} seeds. "
        "In the first two cases a third input is correlated with v by r."
    )
    return Table("Shapley effects", method, rows, {"within 0.03 on every seed": bool(worst < 0.03)}, standings)


def run(quick: bool) -> list[Table]:
    seeds = range(_FIRST_SEED, _FIRST_SEED + (2 if quick else 10))
    return [_conditions(seeds), _regions(seeds, quick), _shapley(seeds)]
