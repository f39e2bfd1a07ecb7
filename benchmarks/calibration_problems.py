"""Calibration problems, and their exact posteriors by importance sampling on the true simulator."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import least_squares
from scipy.stats import qmc

from gpseq.numerics.arrays import Array
from gpseq.problems import banana, two_spills

_TIMES, _FREQUENCIES = np.linspace(0, 6, 80), np.logspace(-1, 1, 60)


def _swing(X: Array) -> Array:
    size, damping, pitch, phase = np.moveaxis(X[..., None], -2, 0)
    return size * np.exp(-damping * _TIMES) * np.cos(pitch * _TIMES + phase)


def _two_decays(X: Array) -> Array:
    """Swapping the two rates changes nothing, so there are two fits."""
    first, second, size = np.moveaxis(X[..., None], -2, 0)
    return size * (np.exp(-first * _TIMES) + np.exp(-second * _TIMES))


def _resonance(X: Array) -> Array:
    gain, pitch, damping = np.moveaxis(X[..., None], -2, 0)
    ratios = _FREQUENCIES / pitch
    return 20 * np.log10(gain / np.hypot(1 - ratios**2, 2 * damping * ratios))


def _two_peaks(X: Array) -> Array:
    peaks = np.moveaxis(X[..., None], -2, 0).reshape(2, 3, *X.shape[:-1], 1)
    return sum(height * np.exp(-(((_TIMES - place) / width) ** 2)) for height, place, width in peaks)


@dataclass(frozen=True)
class Case:
    """A simulator with uniform inputs, and the standard deviation of its measurements."""

    inputs: dict[str, tuple[float, float]]
    simulator: Callable[[Array], Array]
    noise_std: Any
    budget: int

    @property
    def bounds(self) -> Array:
        return np.array([*self.inputs.values()], dtype=float).T

    def placed(self, U: Array) -> Array:
        return self.bounds[0] + U * np.ptp(self.bounds, axis=0)

    def test(self, seed: int, noisy: bool = True) -> tuple[Array, Array]:
        """A true input drawn from the prior, and its measurements."""
        rng = np.random.default_rng([seed, 77])
        values = self.simulator(truth := self.placed(rng.random(len(self.inputs))))
        return truth, values + noisy * np.array(self.noise_std) * rng.standard_normal(values.shape)

    def exact(self, observed: Array, count: int = 100_000) -> tuple[Array, Array]:
        """Weighted points of the posterior, proposed from the prior and around every least-squares fit found."""
        d, rng = len(self.inputs), np.random.default_rng(0)

        def residuals(U: Array) -> Array:
            return (self.simulator(self.placed(U)) - observed) / self.noise_std

        fits = [least_squares(residuals, start, bounds=(0, 1)) for start in qmc.Sobol(d, seed=0).random(16)]
        fits = [fit for fit in fits if fit.cost < min(other.cost for other in fits) + 20]
        laws = [stats.multivariate_t(f.x, 2 * np.linalg.inv(f.jac.T @ f.jac + 12 * np.eye(d)), df=3) for f in fits]
        each = count // (len(laws) + 1)
        U = np.vstack([rng.random((each, d)), *(law.rvs(each, random_state=rng) for law in laws)])
        U = U[((U > 0) & (U < 1)).all(axis=1)]
        logs = -(residuals(U) ** 2).sum(axis=1) / 2 - np.log(1 + sum(law.pdf(U) for law in laws))
        return self.placed(U), (weights := np.exp(logs - logs.max())) / weights.sum()


CASES = {
    "two spills": Case(dict(two_spills.inputs), two_spills, 0.02, 30),
    "banana": Case(dict(banana.inputs), banana, banana.known["noise_std"], 20),
    "two decays": Case({"first": (0.2, 3), "second": (0.2, 3), "size": (0.5, 2)}, _two_decays, 0.02, 40),
    "swing": Case({"size": (0.5, 2), "damping": (0.1, 1), "pitch": (1.5, 4), "phase": (-1, 1)}, _swing, 0.03, 40),
    "resonance": Case({"gain": (0.5, 5), "pitch": (0.4, 3), "damping": (0.1, 1)}, _resonance, 0.3, 30),
    "two peaks": Case(
        {"h1": (0.5, 2), "at1": (1, 2.5), "w1": (0.5, 1.2), "h2": (0.5, 2), "at2": (3, 5), "w2": (0.5, 1.2)},
        _two_peaks,
        0.03,
        60,
    ),
}


def errors(samples: Array, points: Array, weights: Array) -> tuple[float, float]:
    """The largest error of a mean, in exact deviations, and the largest relative error of a deviation."""
    mean = weights @ points
    std = np.sqrt(weights @ (points - mean) ** 2)
    return float(np.abs((samples.mean(axis=0) - mean) / std).max()), float(np.abs(samples.std(axis=0) / std - 1).max())
