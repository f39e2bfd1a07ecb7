"""Studies of Gaussian-process sample paths on a finite set, as in the papers' testbeds."""

from collections.abc import Callable
from typing import Any

import numpy as np

import gpseq as gs
from gpseq.numerics.arrays import Array
from gpseq.numerics.linalg import square_root


def draw(kernel: gs.Kernel, points: Array, count: int, seed: int) -> Array:
    """(count, points) values of zero-mean sample paths with unit variance."""
    root, _ = square_root(kernel.correlation(points, points))
    return np.random.default_rng(seed).standard_normal((count, root.shape[1])) @ root.T


def look_up(points: Array, values: Array) -> Callable[[Array], Any]:
    """A simulator that returns the values of the nearest point."""
    return lambda x: values[np.argmin(((points - x) ** 2).sum(axis=1))]
