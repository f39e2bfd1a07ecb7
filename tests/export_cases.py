"""Studies that between them use every kind of input, kernel and transformation that an export must hold."""

from functools import cache

import numpy as np
from scipy import stats

import gpseq as gs

SQUARE = {"a": (0, 1), "b": (0, 1)}
WOOD = '=wood */ "</script>" ??/ \\'
WOODS = ["oak", "=1+1", "<img src=x onerror=alert(1)>", "OAK", "é*"]


def _told(inputs, simulate, runs, goal=None, **options):
    study = gs.Study(inputs, goal or gs.Approximate(), **options)
    study.tell(X := gs.design(inputs, runs), [simulate(*x) for x in X])
    return study


def _wavy(a, b):
    return np.sin(5 * a) + np.cos(4 * b) * a


def _mixed():
    inputs = {
        "rate": gs.Real(1e-3, 10, log=True),
        "ribs": gs.Integer(1, 6),
        WOOD: gs.Categorical(WOODS),
        "finish": gs.Ordinal(["rough", "fine"]),
        "flow": stats.lognorm(1.5),
        "gust": stats.gumbel_r(3, 1),
        "fixed": (2, 2),
    }

    def simulate(rate, ribs, wood, finish, flow, gust, fixed):
        smooth = np.log(rate) + ribs + 2 * (wood == "oak") + (finish == "fine")
        return smooth, np.exp(np.sin(gust) + np.log(flow))

    outputs, units = ["@gain", gs.Output("stress", log=True)], {"rate": "1/s", "stress": "</b>&MPa"}
    return _told(inputs, simulate, 40, gs.Maximize(objective="@gain"), outputs=outputs, units=units)


def _curves():
    times = np.linspace(0, 2, 12)
    outputs = [gs.Output("sag", at=times, axis="time"), gs.Output("c", size=12, log=True), "peak"]

    def simulate(a, b):
        return {"sag": a * np.sin((1 + b) * times), "c": np.exp(-(a + b) * times), "peak": a * b}

    return _told(SQUARE, simulate, 15, gs.Minimize(objective="max(sag)"), outputs=outputs, units={"time": "s"})


def _levels():
    study = gs.Study(SQUARE | {"mesh": gs.Fidelity({"coarse": 0.1, "fine": 1})}, gs.Approximate())
    for level, runs in [("coarse", 30), ("fine", 10)]:
        X = gs.design(SQUARE, runs, seed=runs)
        study.tell([(*x, level) for x in X], _wavy(*X.T) * (1 if level == "fine" else 0.8))
    return study


def _gradients():
    study, X = gs.Study(SQUARE, gs.Approximate()), gs.design(SQUARE, 8)
    a, b = X.T
    study.tell(X, _wavy(a, b), gradient=np.c_[5 * np.cos(5 * a) + np.cos(4 * b), -4 * a * np.sin(4 * b)])
    return study


def _beam():
    inputs = gs.Space({"w": (8, 30), "h": (20, 60), "ribs": gs.Integer(1, 4)}, where=["h <= 5 * w"])
    goal = gs.Minimize(objective="mass", constraints=["stress <= 250", "0.2 <= sag <= 3"])

    def simulate(w, h, ribs):
        values = 3e-3 * w * h + 0.02 * ribs, 6e6 / (w * h**2) / ribs**0.1, 1.5e6 / (w * h**3)
        return [np.nan] * 3 if w > 26 else values

    units = {"w": "mm", "h": "mm", "mass": "kg", "stress": "MPa", "sag": "mm"}
    return _told(inputs, simulate, 36, goal, outputs=["mass", "stress", "sag"], units=units)


CASES = {
    "mixed": _mixed,
    "curves": _curves,
    "levels": _levels,
    "gradients": _gradients,
    "beam": _beam,
    "valley": lambda: _told([(-2, 2)] * 2, lambda a, b: 100 * (b - a**2) ** 2 + (1 - a) ** 2, 40),
    "front": lambda: _told(SQUARE, lambda a, b: np.tanh(30 * (a + b - 1)) + 0.2 * b, 40, surrogate="nonstationary"),
    "peak": lambda: _told(SQUARE, lambda a, b: 1 / (0.003 + (a - 0.4) ** 2 + (b - 0.6) ** 2), 40),
    "clipped": lambda: _told(SQUARE, lambda a, b: max(_wavy(a, b), 0), 30),
    "sum": lambda: _told(
        SQUARE, _wavy, 20, surrogate=gs.Kriging(gs.Additive() + gs.PowerExponential(1.7) * gs.Matern(1.5), "linear")
    ),
    "bayesian": lambda: _told(SQUARE, _wavy, 12, surrogate=gs.surrogate("bayesian-kriging", particles=4)),
    "noisy": lambda: _told(
        SQUARE, lambda a, b: _wavy(a, b) + 0.1 * np.sin(1e4 * a), 40, outputs=[gs.Output("y", random=True)]
    ),
    "polynomial": lambda: _told(SQUARE, _wavy, 20, surrogate="polynomial"),
}


@cache
def case(name):
    return CASES[name]()


def points_of(study, count):
    """Points at the finest level by name, with a category as its position; and the study's predictions there."""
    inputs = {name: kind for name, kind in study.space.inputs.items() if not isinstance(kind, gs.Fidelity)}
    space = gs.Space(inputs, study.space.where)
    table = space.table(gs.design(space, count, seed=7))
    numbers = {name: [*map(inputs[name].labels.index, v)] if inputs[name].labels else v for name, v in table.items()}
    return table, np.array([*numbers.values()], dtype=float).T, study.predict(table)


def agrees(found, expected, study):
    """To a millionth of each output's spread. The values of a curve share one."""
    spreads = dict(zip(study.columns, np.nanstd(study.Y, axis=0), strict=True))
    largest = [max(v for name, v in spreads.items() if name.split("[")[0] == own.split("[")[0]) for own in spreads]
    return bool((np.abs(np.array(found, dtype=float) - expected) <= 1e-6 * np.array(largest)).all())
