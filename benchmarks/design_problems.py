"""Published design problems: constrained, with several objectives, with many inputs, or with a category.

Those named g are from Liang et al. (2006), ZDT from Zitzler et al. (2000), DTLZ2 from Deb et al. (2002) and RE34 from
Tanabe and Ishibuchi (2020). Least values were confirmed by SLSQP from many starts; hypervolumes are a dense front's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gpseq.numerics.arrays import Array
from gpseq.problems import hartmann6

Values = Sequence[float]


@dataclass(frozen=True)
class Task:
    """`formula(*x)` gives the objectives, the limits that are met at 0 or less, and last the equalities.

    best: the least value, or the true front's hypervolume from `reference`.
    levels: if not 0, one more input follows the `bounds`: a category coded from 0.
    most_total: a known limit on the sum of the inputs.
    """

    formula: Callable[..., Values]
    bounds: list[tuple[float, float]]
    budget: int
    best: float
    limits: int = 0
    equalities: int = 0
    reference: Values = ()
    levels: int = 0
    most_total: float | None = None
    batch: int = 1

    @property
    def objectives(self) -> int:
        return len(self.reference) or 1


def _g04(x1: float, x2: float, x3: float, x4: float, x5: float) -> Values:
    ranges = [
        (0, 85.334407 + 0.0056858 * x2 * x5 + 0.0006262 * x1 * x4 - 0.0022053 * x3 * x5, 92),
        (90, 80.51249 + 0.0071317 * x2 * x5 + 0.0029955 * x1 * x2 + 0.0021813 * x3**2, 110),
        (20, 9.300961 + 0.0047026 * x3 * x5 + 0.0012547 * x1 * x3 + 0.0019085 * x3 * x4, 25),
    ]
    cost = 5.3578547 * x3**2 + x1 * (0.8356891 * x5 + 37.293239) - 40792.141
    return [cost, *(gap for low, value, high in ranges for gap in (value - high, low - value))]


def _g06(x1: float, x2: float) -> Values:
    return (x1 - 10) ** 3 + (x2 - 20) ** 3, 100 - np.hypot(x1 - 5, x2 - 5) ** 2, np.hypot(x1 - 6, x2 - 5) ** 2 - 9.1**2


def _g07(*x: float) -> Values:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
    squares = np.dot([1, 4, 1, 2, 5, 7, 2, 1], np.subtract(x[2:], [10, 5, 3, 1, 0, 11, 10, 7]) ** 2)
    return (
        x1 * (x1 + x2 - 14) + x2 * (x2 - 16) + squares + 45,
        4 * x1 + 5 * x2 - 3 * x7 + 9 * x8 - 105,
        10 * x1 - 8 * x2 - 17 * x7 + 2 * x8,
        2 * x2 - 8 * x1 + 5 * x9 - 2 * x10 - 12,
        3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 - 120,
        5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
        x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 - 6 * x6,
        0.5 * (x1 - 8) ** 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x6 - 30,
        6 * x2 - 3 * x1 + 12 * (x9 - 8) ** 2 - 7 * x10,
    )


def _g09(*x: float) -> Values:
    x1, x2, x3, x4, x5, x6, x7 = x
    apart = (x1 - 10) ** 2 + 5 * (x2 - 12) ** 2 + x3**4 + 3 * (x4 - 11) ** 2 + 10 * x5**6
    return (
        apart + x6 * (7 * x6 - 4 * x7 - 10) + x7 * (x7**3 - 8),
        2 * x1**2 + 3 * x2**4 + x3 + 4 * x4**2 + 5 * x5 - 127,
        7 * x1 + 3 * x2 + 10 * x3**2 + x4 - x5 - 282,
        23 * x1 + x2**2 + 6 * x6**2 - 8 * x7 - 196,
        4 * x1**2 + x2**2 - 3 * x1 * x2 + 2 * x3**2 + 5 * x6 - 11 * x7,
    )


def _g15(x1: float, x2: float, x3: float) -> Values:
    cost = 1000 - x1 * (x1 + x2 + x3) - 2 * x2**2 - x3**2
    return cost, x1**2 + x2**2 + x3**2 - 25, 8 * x1 + 14 * x2 + 7 * x3 - 56


def _vessel(shell: float, head: float, radius: float, length: float) -> Values:
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    welding, volume = shell**2 * (3.1661 * length + 19.84 * radius), np.pi * radius**2 * (length + 4 * radius / 3)
    return material + welding, 0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume


def _zdt(first: float, rest: Values, waves: float) -> Values:
    distance = 1 + 9 * np.mean(rest)
    return first, distance - np.sqrt(first * distance) - first * np.sin(waves * np.pi * first)


def _dtlz2(*x: float) -> Values:
    (height, turn), radius = np.multiply(x[:2], np.pi / 2), 1 + np.sum(np.subtract(x[2:], 0.5) ** 2)
    return radius * np.cos(height) * np.cos(turn), radius * np.cos(height) * np.sin(turn), radius * np.sin(height)


def _crash(*x: float) -> Values:
    x1, x2, x3, x4, x5 = x
    mass = 1640.2823 + np.dot([2.3573285, 2.3220035, 4.5688768, 7.7213633, 4.4559504], x)
    pulse = 6.5856 + np.dot([1.15, -1.0427, 0.9738, 0.8364], x[:4]) - 0.1106 * x1**2 - 0.3437 * x3**2 + 0.1764 * x4**2
    pulse += -0.3695 * x1 * x4 + 0.0861 * x1 * x5 + 0.3628 * x2 * x4
    intrusion = -0.0551 + np.dot([0.0181, 0.1024, 0.0421], x[:3]) - 0.0241 * x2**2 + 0.0109 * x4**2
    intrusion += x2 * (0.024 * x3 - 0.0073 * x1 - 0.0118 * x4) - x3 * (0.0204 * x4 + 0.008 * x5)
    return mass, pulse, intrusion


# So that no optimum is at the centre of its box, and a category's codes say nothing of its levels.
_SHIFT = np.random.default_rng(0).uniform(-3.5, 3.5, 30)
_LEVELS = np.random.default_rng(0).permutation(np.linspace(0.0125, 0.9625, 20))


def _ackley(*x: float) -> Values:
    z: Array = x - _SHIFT[: len(x)] / 2
    return [20 * -np.expm1(-0.2 * np.sqrt(np.mean(z**2))) + np.e - np.exp(np.cos(2 * np.pi * z).mean())]


def _levy(*x: float) -> Values:
    z: Array = (x - _SHIFT[: len(x)]) / 4
    ripples = np.append(10 * np.sin(np.pi * z[:-1] + 1) ** 2, np.sin(2 * np.pi * z[-1]) ** 2)
    return [np.sin(np.pi * z[0]) ** 2 + z**2 @ (1 + ripples)]


_UNIT = (0.0, 1.0)
TASKS = {
    "g04": Task(_g04, [(78, 102), (33, 45), *[(27, 45)] * 3], 50, -30665.5386718, limits=6),
    "g06": Task(_g06, [(13, 100), (0, 100)], 40, -6961.8138756, limits=2),
    "vessel": Task(_vessel, [*[(0.0625, 6.1875)] * 2, *[(10, 200)] * 2], 60, 5885.3327736, limits=3),
    "g15": Task(_g15, [(0, 10)] * 3, 50, 961.7150223, equalities=2),
    "g07": Task(_g07, [(-10, 10)] * 10, 100, 24.3062091, limits=8),
    "g09": Task(_g09, [(-10, 10)] * 7, 100, 680.6300574, limits=4),
    "ZDT3": Task(lambda *x: _zdt(x[0], x[1:], 10), [_UNIT] * 8, 60, 1.09868, reference=(0.93694832, 1.1773367)),
    "ZDT1": Task(lambda *x: _zdt(x[0], x[1:], 0), [_UNIT] * 8, 60, 0.8765596, reference=(1.0999518, 1.0999978)),
    "RE34": Task(_crash, [(1, 3)] * 5, 50, 33.72881, reference=(1696.0598, 11.234752, 0.28613557)),
    "DTLZ2": Task(_dtlz2, [_UNIT] * 6, 70, 0.8014172, reference=(1.0999295, 1.0999759, 1.0999919)),
    "Hartmann-6, batches": Task(lambda *x: [hartmann6(x)], [_UNIT] * 6, 112, -3.32236801, batch=32),
    "Levy-6, batches": Task(_levy, [(-10, 10)] * 6, 112, 0.0, batch=32),
    "Ackley-20": Task(_ackley, [(-5, 10)] * 20, 150, 0.0),
    "Levy-30": Task(_levy, [(-10, 10)] * 30, 150, 0.0),
    "Hartmann-6, 20 levels": Task(
        lambda *x: [hartmann6([*x[:5], _LEVELS[int(x[5])]])], [_UNIT] * 5, 80, -3.32166841, levels=20
    ),
    "Hartmann-6, known sum": Task(lambda *x: [hartmann6(x)], [_UNIT] * 6, 40, -2.595108, most_total=1.5),
}
