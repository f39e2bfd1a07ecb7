"""DFO-LS, SciPy and surmise on the calibration problems, each with its default settings."""

import contextlib
import io
import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares

from benchmarks.calibration_problems import Case
from gpseq.numerics.arrays import Array


def _dfols(residuals: Callable[[Array], Array], start: Array, runs: int) -> None:
    import dfols

    bounds = (np.zeros(len(start)), np.ones(len(start)))
    dfols.solve(residuals, start, bounds=bounds, maxfun=runs, rhoend=1e-12, do_logging=False)


def _scipy(residuals: Callable[[Array], Array], start: Array, runs: int) -> None:
    least_squares(residuals, start, bounds=(0, 1), max_nfev=runs, ftol=1e-15, xtol=1e-15, gtol=1e-15)


SOLVERS = {"DFO-LS": _dfols, "SciPy": _scipy}


def sums_of_squares(solver: str, case: Case, observed: Array, first: Array, runs: int) -> Array:
    """Each run's sum of squares, from the best of the `first` runs, which the solver does not pay for again."""
    sums = [*((case.simulator(first) - observed) ** 2).sum(axis=1)]
    start = (first[np.argmin(sums)] - case.bounds[0]) / np.ptp(case.bounds, axis=0)

    def residuals(point: Array) -> Array:
        found = case.simulator(case.placed(point)) - observed
        sums.append(found @ found)
        return found

    SOLVERS[solver](residuals, start, runs - len(first) + 1)
    return np.delete(sums, len(first))[:runs]


def _emulator(U: Array, Y: Array, seed: int) -> object:
    import surmise

    surmise.set_RNG(np.random.default_rng(seed))
    return surmise.emulator(np.arange(Y.shape[1])[:, None], U, Y.T, method="PCGP")


def surmise_prediction(U: Array, Y: Array, points: Array, seed: int) -> tuple[Array, Array]:
    """PCGP's means and standard deviations at these points of the cube."""
    with warnings.catch_warnings(action="ignore"):
        found = _emulator(U, Y, seed).predict(np.arange(Y.shape[1])[:, None], points)
    return found.mean().T, np.sqrt(found.var()).T


def surmise_posterior(case: Case, U: Array, observed: Array, seed: int) -> Array:
    """Draws from PCGP's posterior by Metropolis steps, started in the exact posterior and with steps of its size."""
    import surmise

    points, weights = case.exact(observed)
    unit = (points - case.bounds[0]) / np.ptp(case.bounds, axis=0)
    steps, rng = np.sqrt(weights @ (unit - weights @ unit) ** 2), np.random.default_rng(seed)

    class Prior:
        @staticmethod
        def lpdf(theta: Array) -> Array:
            return np.where(((theta >= 0) & (theta <= 1)).all(axis=1), 0.0, -np.inf)[:, None]

        @staticmethod
        def rnd(count: int) -> Array:
            return rng.random((count, U.shape[1]))

    sampler = {"sampler": "Metropolis_Hastings", "nSamples": 4000, "nBurnSamples": 1000, "verbose": False}
    sampler |= {"theta0": unit[[weights.argmax()]], "stepType": "Normal", "stepParam": steps}
    variances, positions = np.ones(len(observed)) * np.square(case.noise_std), np.arange(len(observed))[:, None]
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        emulator = _emulator(U, case.simulator(case.placed(U)), seed)
        found = surmise.calibrator(positions, observed, variances, Prior, sampler, emulator)
    return case.placed(found.theta.rnd(4000))
