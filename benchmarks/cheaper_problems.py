"""Functions on the unit cube that have a coarse twin or a gradient. They take (n, d) points, complex ones too."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

import gpseq as gs
from gpseq.numerics.arrays import Array
from gpseq.problems import branin as _branin
from gpseq.problems import hartmann6

Function = Callable[[Array], Array]
COSTS = {"coarse": 1, "fine": 10}
FIRST_SEED = 100  # the defaults were chosen on seeds below 10


def forrester(U: Array) -> Array:
    return (6 * U[:, 0] - 2) ** 2 * np.sin(12 * U[:, 0] - 4)


def currin(U: Array) -> Array:
    a, b = U[:, 0], np.maximum(U[:, 1], 1e-12)
    return -np.expm1(-0.5 / b) * np.polyval([2300, 1900, 2092, 60], a) / np.polyval([100, 500, 4, 20], a)


def _currin_coarse(U: Array) -> Array:
    return np.mean([currin(U + np.array([a, b])) for a in (-0.05, 0.05) for b in (-0.05, 0.05)], axis=0)


def park(U: Array) -> Array:
    a, (b, c, d) = np.maximum(U[:, 0], 1e-8), U.T[1:]
    return a / 2 * (np.sqrt(1 + (b + c**2) * d / a**2) - 1) + (a + 3 * d) * np.exp(1 + np.sin(c))


def _park_coarse(U: Array) -> Array:
    return (1 + np.sin(U[:, 0]) / 10) * park(U) - 2 * U[:, 0] + U[:, 1] ** 2 + U[:, 2] ** 2 + 0.5


_WELL = np.array([[0.05, 100, 63070, 990, 63.1, 700, 1120, 9855], [0.15, 50000, 115600, 1110, 116, 820, 1680, 12045]])


def borehole(U: Array, factor: float = 2 * np.pi, lead: float = 1.0) -> Array:
    rw, r, Tu, Hu, Tl, Hl, L, Kw = (_WELL[0] + U * (_WELL[1] - _WELL[0])).T
    return factor * Tu * (Hu - Hl) / (np.log(r / rw) * (lead + 2 * L * Tu / (np.log(r / rw) * rw**2 * Kw) + Tu / Tl))


def branin(U: Array) -> Array:
    return _branin.formula(15 * U[:, 0] - 5, 15 * U[:, 1])


def gradient(function: Function, U: Array) -> Array:
    """By the complex step, which is exact."""
    return np.column_stack([function(U + 1e-30j * step).imag / 1e-30 for step in np.eye(U.shape[1])])


def unrelated(U: Array) -> Array:
    """A smooth function with no bearing on any other here."""
    return 4 * np.sin(U @ (3.0 + 2 * np.arange(U.shape[1])) * (-1) ** U.shape[1]) + 3 * np.cos(9 * U[:, 0] + 1)


class Pair(NamedTuple):
    """A simulator with two levels, the last of its inputs."""

    inputs: int
    fine: Function
    coarse: Function

    def space(self, levels: bool = True) -> dict[str, Any]:
        return {f"x{k + 1}": (0, 1) for k in range(self.inputs)} | ({"level": gs.Fidelity(COSTS)} if levels else {})

    def __call__(self, x: Array) -> float:
        function = self.coarse if x[-1] == "coarse" else self.fine
        return float(function(x[None, : self.inputs].astype(float))[0])

    def misled(self) -> "Pair":
        """The same, with a coarse level that is another function altogether."""
        return self._replace(coarse=unrelated)


PAIRS = {
    "Forrester": Pair(1, forrester, lambda U: forrester(U) / 2 + 10 * (U[:, 0] - 0.5) - 5),
    "Currin": Pair(2, currin, _currin_coarse),
    "Park": Pair(4, park, _park_coarse),
    "borehole": Pair(8, borehole, lambda U: borehole(U, 5, 1.5)),
    "Hartmann-6": Pair(6, hartmann6, lambda U: 0.9 * hartmann6(0.97 * U + 0.02) + 0.1 * U[:, 0]),
}


def hypercube(count: int, inputs: int, seed: int) -> Array:
    return qmc.LatinHypercube(inputs, seed=seed).random(count)


def check_points(inputs: int, count: int = 4096) -> Array:
    return qmc.Sobol(inputs, seed=12345).random(count)


def accuracy(truth: Array, mean: Array, std: Array) -> tuple[float, float]:
    """The root mean square error over the truth's deviation, and the share within the 95% intervals."""
    errors = np.ravel(mean) - truth
    return float(np.sqrt(np.mean(errors**2)) / truth.std()), float(np.mean(np.abs(errors) <= 1.96 * np.ravel(std)))
