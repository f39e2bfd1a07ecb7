"""Problems of reliable design and systems of limit states, with true probabilities that owe nothing to gpseq."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

import gpseq as gs
from gpseq.numerics.arrays import Array
from gpseq.problems import buckling, short_column, three_margins
from gpseq.problems.problem import Problem


def _normals(inputs: int, power: int = 21) -> Array:
    return ndtri(qmc.Sobol(inputs, rng=1).random_base2(power).clip(1e-12, 1 - 1e-12))


def _three_margins(x: Array) -> Array:
    return (three_margins(x + 0.3 * _normals(2)) < 0).mean(axis=0)


def _short_column(x: Array) -> Array:
    """The moment is normal given the other two, so it is integrated exactly."""
    (b, h), (force, strength) = x, _normals(2, 18).T
    P, Y = 500 + 100 * force, short_column.inputs["Y"].ppf(ndtr(strength))
    most = (1 - (P / (b * h * Y)) ** 2) * b * h**2 * Y / 4
    return stats.norm.sf(most, 2000 + 200 * force, 400 * 0.75**0.5).mean(keepdims=True)


def _buckling(x: Array) -> Array:
    """The critical force is lognormal."""
    laws, powers = [buckling.inputs[name] for name in "kEL"], np.array([1, 1, -2])
    median = buckling([*x, *(law.median() for law in laws)]) + 1.4622e6
    return ndtr([np.log(1.4622e6 / median) / np.linalg.norm(powers * [law.args[0] for law in laws])])


@dataclass(frozen=True)
class Design:
    """A problem, how it is posed, its budget, and the true probabilities at a design."""

    problem: Problem
    space: gs.Space
    options: dict[str, Any]
    budget: int
    truth: Callable[[Array], Array]

    @property
    def goal(self) -> gs.ReliableMinimize:
        return gs.ReliableMinimize(probability=float(ndtr(-self.problem.known["index"])), **self.options)


_AREA = {"objective": "b * h", "when": "g < 0"}
DESIGNS = {
    "three margins": Design(
        three_margins,
        gs.Space(three_margins.inputs),
        {"objective": "d1 + d2", "when": ["g1 < 0", "g2 < 0", "g3 < 0"], "perturbation": 0.3},
        25,
        _three_margins,
    ),
    "short column": Design(
        short_column, gs.Space(short_column.inputs, None, short_column.known["correlation"]), _AREA, 50, _short_column
    ),
    "buckling": Design(buckling, gs.Space(buckling.inputs, "h <= b"), _AREA, 30, _buckling),
}


@dataclass(frozen=True)
class System:
    """Margins of standard normal inputs. Failure is any of them below 0, or all if `parallel`."""

    inputs: int
    margins: Callable[..., tuple[Array, ...]]
    budget: int
    parallel: bool = False

    def __call__(self, X: Array) -> Array:
        return np.stack(self.margins(*np.moveaxis(X, -1, 0)), axis=-1)

    def combined(self, X: Array) -> Array:
        return (np.max if self.parallel else np.min)(self(X), axis=-1)

    @property
    def when(self) -> str:
        return (" and " if self.parallel else " or ").join(f"g{k} < 0" for k in range(len(self(np.zeros(self.inputs)))))

    def probability(self) -> float:
        """By Sobol points of a wider normal law."""
        width = 1 + 2 / self.inputs
        Z = width * _normals(self.inputs)
        return float(
            np.mean((self.combined(Z) < 0) * width**self.inputs * np.exp((Z**2).sum(axis=1) * (width**-2 - 1) / 2))
        )


SYSTEMS = {
    "three wavy, in series": System(
        2,
        lambda u, v: (
            3 - u + 0.5 * np.sin(1.5 * v),
            np.exp(0.3 * u) + 2.4 - v - 0.05 * u**3,
            4 + u + v - np.tanh(u * v / 2),
        ),
        30,
    ),
    "two curved, in parallel": System(
        3,
        lambda u, v, w: (2 - u - 0.15 * v**2 + 0.3 * np.sin(w), np.exp(0.7 - 0.4 * w) - 1 - 0.2 * u * np.cos(v / 2)),
        35,
        True,
    ),
    "three in series, five inputs": System(
        5,
        lambda a, b, c, d, e: (
            np.exp(0.15 * a - 0.1 * b) * 3 - 1.6 - 0.2 * c,
            3.4 - d - 0.08 * e**2 + 0.3 * np.sin(a),
            np.hypot(4 + 0.6 * b, 1 + 0.5 * c) - 2 + 0.3 * e,
        ),
        50,
    ),
    "rare, in series": System(
        3, lambda u, v, w: (5.2 - u - 0.3 * np.sin(v) + 0.05 * w**2, 5.4 + 0.6 * v + 0.8 * w + 0.4 * np.tanh(u)), 40
    ),
}
