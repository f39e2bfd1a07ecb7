"""Published reliability problems, each failing where its output is below 0, with its true probability.

Those named RP and R-S are from the TNO reliability challenge (Rozsas and Slobbe, 2019), and the others are as in
uqtestfuns (Wicaksono and Hecht, 2023). Probabilities are by closed form, quadrature or importance sampling, to 1%
for the two-mass oscillator and to 0.3% or better for the rest.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import stats

import gpseq as gs
from gpseq.numerics.arrays import Array
from gpseq.problems.problem import Problem

LIMIT_STATES: dict[str, Problem] = {}
HARDEST = ("RP63", "two-mass-b", "two-mass-c")
BUDGETS = {"RP54": 120} | dict.fromkeys(HARDEST, 300)
_ROOT_2, _STANDARD = np.sqrt(2), stats.norm()


def _add(name: str, probability: float, laws: Sequence[Any], margin: Callable[..., Array]) -> None:
    inputs = {f"x{k + 1}": law for k, law in enumerate(laws)}
    LIMIT_STATES[name] = Problem(name, inputs, margin, {"below 0": probability})


def _normals(*moments: tuple[float, float]) -> list[Any]:
    return [stats.norm(mean, std) for mean, std in moments]


def _lognormals(*moments: tuple[float, float]) -> list[Any]:
    return [gs.law("lognorm", mean=mean, std=std) for mean, std in moments]


def _rp38(*x: Array) -> Array:
    x1, x2, x3, x4, x5, x6, x7 = x
    above = x4**2 - 4 * x5 * x6 * x7**2 + x4 * (x6 + 4 * x5 + 2 * x6 * x7)
    return 15.59e4 - x1 * x2**3 / (2 * x3**3) * above / (x4 * x5 * (x4 + x6 + 2 * x6 * x7))


def _bands(x1: Array, x2: Array) -> Array:
    gap = np.abs(x1 - x2)
    return np.minimum(0.6 * gap**4 - gap / _ROOT_2 + 0.2, 5 / _ROOT_2 - gap - 2.2)


def _decoy(x1: Array, x2: Array) -> Array:
    main, minor = np.where(x1 > 3.5, 4 - x1, 0.85 - 0.1 * x1), np.where(x2 > 2, 0.5 - 0.1 * x2, 2.3 - x2)
    return np.minimum(main, minor)


def _oscillator(mass: Array, first: Array, second: Array, yielding: Array, force: Array, duration: Array) -> Array:
    pulsation = np.sqrt((first + second) / mass)
    return 3 * yielding - np.abs(2 * force * np.sin(pulsation * duration / 2) / (mass * pulsation**2))


@np.errstate(all="ignore")  # a run at a mass of 0 fails
def _two_mass(*x: Array) -> Array:
    """A secondary spring's capacity less its peak force under white noise (Der Kiureghian and De Stefano, 1991)."""
    masses, springs, dampings, (intensity, capacity) = np.array(x[:2]), np.array(x[2:4]), np.array(x[4:6]), x[6:]
    pulsations = np.sqrt(springs / masses)
    pulsation, damping = pulsations.mean(axis=0), dampings.mean(axis=0)
    detuning = (pulsations[0] - pulsations[1]) / pulsation
    resonance = dampings.prod(axis=0) * (4 * damping**2 + detuning**2) + masses[1] / masses[0] * damping**2
    driven = (dampings * pulsations**3).sum(axis=0) * pulsations[0] / (16 * pulsation**4 * pulsations[1] ** 3)
    return capacity - 3 * springs[1] * np.sqrt(np.pi * intensity * driven / resonance)


_add(
    "RP8",
    7.8903e-4,
    _lognormals(*[(120, 12)] * 4, (50, 10), (40, 8)),
    lambda *x: np.tensordot([1, 2, 2, 1, -5, -5], x, 1),
)
_add("RP22", 4.2095e-3, [_STANDARD] * 2, lambda x1, x2: 0.1 * (x1 - x2) ** 2 - (x1 + x2) / _ROOT_2 + 2.5)
_add(
    "RP24",
    2.8582e-3,
    _normals((10, 3), (10, 3)),
    lambda x1, x2: 4.63e-3 * (x1 + x2 - 20) ** 4 + 0.2357 * (x2 - x1) + 2.5,
)
_add("RP25", 4.1404e-5, [_STANDARD] * 2, lambda x1, x2: np.maximum(16 + x1**2 - 8 * x2, 32 - 16 * x1 + x2))
_add("RP28", 1.4477e-7, _normals((78064, 11710), (0.0104, 0.00156)), lambda x1, x2: x1 * x2 - 146.14)
_add("RP33", 2.5771e-3, [_STANDARD] * 3, lambda *x: np.minimum(np.sqrt(27) - np.sum(x, axis=0), 3 - x[2]))
_add(
    "RP35",
    3.4798e-3,
    [_STANDARD] * 2,
    lambda x1, x2: np.minimum(np.exp(-0.1 * x1**2) + (0.2 * x1) ** 4 + 2 - x2, 4.5 - x1 * x2),
)
_add("RP38", 8.0604e-3, _normals(*((m, 0.1 * m) for m in (350, 50.8, 3.81, 173, 9.38, 33.1, 0.036))), _rp38)
_add("RP53", 3.1333e-2, _normals((1.5, 1), (2.5, 1)), lambda x1, x2: 2 + np.sin(2.5 * x1) - (x2 - 1) * (x1**2 + 4) / 20)
_add("RP54", 9.9060e-4, [stats.expon()] * 20, lambda *x: np.sum(x, axis=0) - 8.951)
_add("RP55", 0.56001, [stats.uniform(-1, 2)] * 2, _bands)
_add("RP63", 3.7694e-4, [_STANDARD] * 100, lambda *x: 0.1 * np.square(x[1:]).sum(axis=0) - x[0] - 4.5)
_add("RP75", 9.8193e-3, [_STANDARD] * 2, lambda x1, x2: 3 - x1 * x2)
_add("RP77", 2.6908e-7, _normals((10, 0.5), (0, 1), (4, 1)), lambda x1, x2, x3: np.where(x3 > 5, x3, x1 - x3) - x2)
_add("RP89", 5.4734e-3, [_STANDARD] * 2, lambda x1, x2: np.minimum(8 - x1**2, 6 - 0.2 * x1) - x2)
_add("RP107", 2.8665e-7, [_STANDARD] * 10, lambda *x: np.sqrt(250) - np.sum(x, axis=0))
_add("RP110", 3.1958e-5, [_STANDARD] * 2, _decoy)
_add("R-S", 7.8650e-2, _normals((4, 1), (2, 1)), np.subtract)
_add(
    "cantilever",
    9.5118e-3,
    _normals((1000, 200), (250, 37.5)),
    lambda load, depth: 6000 / 325 - 12 * load * 6000**4 / (8 * 2.6e10 * depth**3),
)
_add("hat", 2.8736e-5, [_STANDARD] * 2, lambda x1, x2: 0.5 * (x1 - 2) ** 2 + 1.5 * (5 - x2) ** 3 - 3)
_add(
    "pipe",
    3.4195e-2,
    _normals((301.079, 14.78), (0.503, 0.049)),
    lambda stress, crack: 0.13508 * 0.3377**2 * stress * (np.cos(crack / 2) - 0.5 * np.sin(crack)) - 3,
)
for _case, _probability, _force in [("a", 2.8571e-2, (1, 0.2)), ("b", 9.1322e-6, (0.6, 0.1))]:
    _laws = _normals((1, 0.05), (1, 0.1), (0.1, 0.01), (0.5, 0.05), _force, (1, 0.2))
    _add(f"spring-{_case}", _probability, _laws, _oscillator)
for _case, _probability, _capacity in [("a", 4.7514e-3, 15), ("b", 4.4083e-5, 21.5), ("c", 3.7920e-7, 27.5)]:
    _laws = _lognormals((1.5, 0.15), (0.01, 0.001), (1, 0.2), (0.01, 0.002), (0.05, 0.02), (0.02, 0.01), (100, 10))
    _add(f"two-mass-{_case}", _probability, _laws + _lognormals((_capacity, 0.1 * _capacity)), _two_mass)
