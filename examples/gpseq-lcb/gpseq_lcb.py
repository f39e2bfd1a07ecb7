"""An example plugin with one part of each kind. It uses only gpseq's public names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RBFInterpolator

import gpseq as gs

Array = NDArray[np.float64]


@dataclass(frozen=True)
class LowerBound(gs.Criterion):
    """Minus the lower confidence bound of the prediction."""

    name = "lcb"
    goals = (gs.Minimize,)
    beta: float = 2.0

    def prepare(self, step: gs.Step) -> Callable[[Array], Array]:
        def score(U: Array) -> Array:
            mean, std = step.model.predict(U, return_std=True)
            return self.beta * std - mean

        return score


class RadialBasis(gs.Surrogate):
    """Interpolation by radial basis functions."""

    name = "rbf"
    settings: ClassVar[Mapping[str, Sequence[Any]] | None] = {"kernel": ["cubic", "thin_plate_spline"]}

    def __init__(self, kernel: str = "cubic") -> None:
        self.kernel = kernel

    def min_runs(self, inputs: int) -> int:
        return inputs + 3

    def fit(self, X: Array, y: Array) -> Self:
        self.interpolator_ = RBFInterpolator(X, y, kernel=self.kernel, smoothing=1e-10)
        return self

    def predict(self, X: Array) -> Array:
        return self.interpolator_(X)


@dataclass(frozen=True)
class Zoom(gs.Strategy):
    """Search a box around the best run that shrinks at every step."""

    name = "zoom"
    goals = (gs.Minimize,)
    rate: float = 0.9

    def propose(self, step: gs.Step, criterion: gs.Criterion) -> gs.Proposal:
        radius, best = step.memory.get("radius", 1.0), step.U[np.argmin(step.y)]
        points = gs.best_batch(step, criterion, np.clip(best - radius, 0, 1), np.clip(best + radius, 0, 1))
        return gs.Proposal(points, memory={"radius": self.rate * radius})


@dataclass(frozen=True)
class Periodic(gs.Kernel):
    """A correlation that repeats along every input, with a period that is estimated unless it is given."""

    name = "periodic"
    shapes: ClassVar[Mapping[str, tuple[float, float, float]]] = {"period": (0.1, 0.5, 1.0)}
    period: float | None = None

    def correlation(self, A: Array, B: Array) -> Array:
        waves = np.sin(np.pi * (A[:, None] - B) / self.period)
        return np.exp(-2 * (self.scaled(waves) ** 2).sum(axis=2))


@dataclass(frozen=True, kw_only=True)
class TailMeanResult(gs.Result):
    tail_mean: float
    std: float

    def precision(self) -> tuple[float, float]:
        return self.tail_mean, self.std


@dataclass(frozen=True)
class TailMean(gs.Goal):
    """The mean of the output where it lies above its quantile at `level`."""

    name = "tail-mean"
    has_precision = True
    level: float = 0.9

    def result(self, step: gs.Step) -> TailMeanResult:
        paths = step.columns[0].sample(step.sample_inputs(4096), 200, step.rng)
        quantiles = np.quantile(paths, self.level, axis=1, keepdims=True)
        means = quantiles[:, 0] + np.maximum(paths - quantiles, 0).mean(axis=1) / (1 - self.level)
        return TailMeanResult(tail_mean=float(means.mean()), std=float(means.std()))


@gs.hookimpl
def gpseq_criteria() -> list[type]:
    return [LowerBound]


@gs.hookimpl
def gpseq_surrogates() -> list[type]:
    return [RadialBasis]


@gs.hookimpl
def gpseq_strategies() -> list[type]:
    return [Zoom]


@gs.hookimpl
def gpseq_kernels() -> list[type]:
    return [Periodic]


@gs.hookimpl
def gpseq_goals() -> list[type]:
    return [TailMean]
