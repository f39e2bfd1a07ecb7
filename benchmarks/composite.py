"""Whether modelling the outputs beats modelling an objective that is an expression of them."""

from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

import gpseq as gs
from benchmarks.harness import Table, each
from benchmarks.ties import standing, with_error
from gpseq.models.building import quantity_values
from gpseq.numerics.arrays import Array
from gpseq.problems import branin, hartmann6, two_spills

_TARGET = two_spills([8.7, 0.05, 2.1, 30.08])
_FREQUENCIES = np.linspace(0.6, 1.4, 60)


def _receptance(x: Array) -> Array:
    """The response of a mass with a tuned absorber of a tenth its size."""
    tuning, damping = x
    r = _FREQUENCIES
    spring = tuning**2 + 2j * damping * tuning * r
    return np.abs((spring - r**2) / ((1 - r**2 + 0.02j * r) * (spring - r**2) - 0.1 * r**2 * spring))


def _beam(x: Array) -> tuple[float, float]:
    width, height, wall = x
    area = width * height - (width - 2 * wall) * (height - 2 * wall)
    return area + 0.4, 60 / (width * height**3 - (width - 2 * wall) * (height - 2 * wall) ** 3)


def _halves(x: Array) -> tuple[float, float]:
    wave = np.sin(7 * x[0] + 3 * x[1]) * np.cos(5 * x[2])
    return wave + ((x - 0.3) ** 2).sum(), wave


def _cube(count: int) -> list[tuple[float, float]]:
    return [(0.0, 1.0)] * count


# By name: the inputs, the outputs, the objective, the simulator and the budget.
PROBLEMS: dict[str, tuple[Any, ...]] = {
    "sum of squares": (
        two_spills.inputs,
        [gs.Output("c", size=12)],
        "sum(c ** 2)",
        lambda x: two_spills(x) - _TARGET,
        25,
    ),
    "hit two targets": (
        _cube(3),
        ["f", "q"],
        "abs(f - 1.2) + abs(q - 0.5)",
        lambda x: (np.exp(x[0] - x[1] ** 2) * (1 + x[2] / 4), np.sin(2 * x[1] + x[2]) / (1 + x[0])),
        18,
    ),
    "peak of a curve": ([(0.7, 1.1), (0.03, 0.4)], [gs.Output("c", size=60)], "max(c)", _receptance, 20),
    "product": ([(1, 2), (1, 4), (0.05, 0.4)], ["mass", "sag"], "mass * (1 + sag)", _beam, 20),
    "Rosenbrock's terms": (
        [(-2.0, 2.0)] * 4,
        ["a", "b", "c"],
        "100 * (a**2 + b**2 + c**2) + (x1 - 1)**2 + (x2 - 1)**2 + (x3 - 1)**2",
        lambda x: x[1:] - x[:-1] ** 2,
        30,
    ),
    "weighted sum": (_cube(6), ["h", "cost"], "h + 0.3 * cost", lambda x: (hartmann6(x), (x**2).sum()), 50),
    "logarithm": ([*branin.inputs.values()], ["y"], "log(y)", lambda x: branin(x), 25),
    "parts that cancel": (_cube(3), ["gross", "back"], "gross - back", _halves, 20),
}


def _study(name: str, seed: int, criterion: str | None, strategy: str | None) -> gs.Study:
    inputs, outputs, objective, *_ = PROBLEMS[name]
    return gs.Study(inputs, gs.Minimize(objective=objective), criterion, None, strategy, seed=seed, outputs=outputs)


def minimum(name: str) -> float:
    """The true minimum, by differential evolution."""
    study, simulator = _study(name, 0, None, None), PROBLEMS[name][3]
    names, expression = study._plan.names, study._plan.quantities[0]

    def objective(x: Array) -> float:
        return float(quantity_values(names, [expression], x[None], np.ravel(simulator(x))[None])[1][0, 0])

    bounds = [(kind.low, kind.high) for kind in study.space.inputs.values()]
    return min(
        differential_evolution(objective, bounds, seed=s, tol=1e-10, maxiter=250, popsize=8).fun for s in range(3)
    )


def found(name: str, seed: int, criterion: str | None, strategy: str | None) -> float:
    """The best value of one study."""
    return float(_study(name, seed, criterion, strategy).run(*PROBLEMS[name][3:]).fun)


_ROUTES = {
    "default": (None, None),
    "ei-cf always": ("ei-cf", "adaptive"),
    "the objective's own model": (None, "adaptive"),
}


def run(quick: bool) -> list[Table]:
    names, seeds = [*PROBLEMS][: 2 if quick else None], range(100, 102 if quick else 110)
    rows, standings = [], []
    for name, lowest in zip(names, each(minimum, [(name,) for name in names]), strict=True):
        values = {route: each(found, [(name, seed, *parts) for seed in seeds]) for route, parts in _ROUTES.items()}
        logs = {route: np.log10(np.maximum(np.subtract(own, lowest), 1e-10)) for route, own in values.items()}
        default, _, control = logs.values()
        standings.append((name, "the objective's own model", standing(default, control)))
        rows.append({"objective": name, "runs": PROBLEMS[name][4]} | {k: with_error(v) for k, v in logs.items()})
    method = (
        f"log10 of the regret, down to 1e-10: mean ± standard error over {len(seeds)} seeds. The default models the "
        "outputs only while that forecasts the objective better."
    )
    verdicts = [word for *_, word in standings]
    targets = {
        "leads on half of them, and loses on none": 2 * verdicts.count("leads") >= len(rows) and "loses" not in verdicts
    }
    return [Table("Objectives that are formulas of the outputs", method, rows, targets, standings)]
