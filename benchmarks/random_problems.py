"""Random simulators. Each takes columns of inputs and a generator, and returns one run for each row."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import signal, stats

import gpseq as gs
from gpseq.numerics.arrays import Array

Rng = np.random.Generator
RATE, HAZARD = stats.norm(1, 0.05), gs.law("lognorm", 0.17, 0.05)


def queue(speed: Any, rate: Array, rng: Rng) -> Array:
    """The mean wait of 100 parts at one machine, which starts empty (Lindley, 1952)."""
    shape = (99, len(rate))
    work, gaps = rng.lognormal(-0.125, 0.5, shape) / speed, rng.exponential(size=shape) / rate
    surplus = np.cumsum(work - gaps, axis=0)
    return (surplus - np.minimum.accumulate(np.minimum(surplus, 0), axis=0)).sum(axis=0) / 100


def oscillator(pga: Array, rng: Rng) -> Array:
    """The peak ductility of a bilinear oscillator with a period of 0.5 s, on filtered noise with this peak in g."""
    step, stiffness, strength, hardening = 0.02, (4 * np.pi) ** 2, 1.5, 0.03
    time, damping = step * np.arange(600), 0.1 * np.sqrt(stiffness)
    noise = signal.lfilter(*signal.bilinear([18, 225], [1, 18, 225], 1 / step), rng.normal(size=(len(pga), 600)))
    shaking = noise * (time * np.exp(1 - time / 3)) ** 2
    shaking *= 9.81 * pga[:, None] / np.abs(shaking).max(axis=1, keepdims=True)
    # The spring is a linear one beside one that slips, and the steps are Newmark's average acceleration.
    linear, slipping, most = hardening * stiffness, (1 - hardening) * stiffness, (1 - hardening) * strength
    inertia = 4 / step**2 + 2 * damping / step + linear
    position, velocity, acceleration, friction, peak = np.zeros((5, len(pga)))
    for ground in shaking.T[1:]:
        push = acceleration + (4 / step + damping) * velocity - ground - linear * position
        friction = np.clip(friction + slipping * (push - friction) / (inertia + slipping), -most, most)
        move = (push - friction) / inertia
        acceleration = 4 * (move / step - velocity) / step - acceleration
        position, velocity = position + move, 2 * move / step - velocity
        peak = np.maximum(peak, np.abs(position))
    return peak * stiffness / strength


def overload(resistance: Array, load: Array, rng: Rng) -> Array:
    """A load less a resistance, each with a hidden factor, after Pires et al. (2025)."""
    return load * rng.lognormal(0, 0.1, len(load)) - resistance * rng.lognormal(0, 0.03, len(load))


def outbreak(contacts: Array, immune: Array, rng: Rng) -> Array:
    """The cases among 200 people from 5 first ones, in a Reed–Frost epidemic. It either dies out or spreads."""
    healthy, sick = rng.binomial(195, 1 - immune), np.full(len(immune), 5)
    cases = sick.copy()
    while sick.any():
        sick = rng.binomial(healthy, 1 - np.exp(-contacts * sick / 200))
        healthy, cases = healthy - sick, cases + sick
    return cases * 1.0


def shortage(demand: Array, delay: Array, rng: Rng) -> Array:
    """What a stock of 30 lacks while it waits for a delivery. It is mostly 0."""
    return np.maximum(rng.gamma(demand * delay * rng.lognormal(0, 0.2, len(delay)) / 2, 2) - 30, 0)


def roof_load(snow: Array, wind: Array, pitch: Array, heat: Array, rng: Rng) -> Array:
    """A load with Gumbel scatter that grows with the wind."""
    return snow * np.cos(pitch) * (1 - 0.3 * heat) + 0.2 * wind**2 * rng.gumbel(1, 0.5, len(snow))


def fatigue(stress: Array, flaw: Array, rng: Rng) -> Array:
    """Minus the thousands of cycles to failure, which have a Weibull distribution."""
    return -500 * (100 / stress) ** 3 / np.sqrt(flaw) * rng.weibull(3, len(flaw))


def shift(rate: Array, rng: Rng) -> Array:
    return queue(1.2, rate, rng)


class RandomProblem(NamedTuple):
    """A simulator with its inputs, a `limit` that it sometimes passes, and a budget of `runs`."""

    simulator: Callable[..., Array]
    inputs: dict[str, Any]
    limit: float
    runs: int

    def sample(self, count: int, rng: Rng) -> tuple[Array, Array]:
        """Plain Monte Carlo: points and their outputs."""
        X = np.column_stack([one.rvs(count, random_state=rng) for one in self.inputs.values()])
        return X, self.simulator(*X.T, rng)


TUNING = {
    "queue": RandomProblem(shift, {"rate": RATE}, 4.0, 200),
    "earthquake": RandomProblem(oscillator, {"pga": HAZARD}, 4.0, 160),
    "overload": RandomProblem(overload, {"r": gs.law("lognorm", 5, 0.8), "s": gs.law("lognorm", 1.76, 0.53)}, 0.0, 500),
}
FRESH = {
    "outbreak": RandomProblem(
        outbreak, {"contacts": stats.lognorm(0.2, scale=1.5), "immune": stats.beta(6, 14)}, 80, 200
    ),
    "shortage": RandomProblem(
        shortage, {"demand": stats.gamma(25, scale=0.2), "delay": stats.uniform(2, 3)}, 10.0, 200
    ),
    "roof": RandomProblem(
        roof_load,
        {
            "snow": stats.gumbel_r(1, 0.3),
            "wind": stats.weibull_min(2),
            "pitch": stats.uniform(),
            "heat": stats.uniform(),
        },
        2.2,
        200,
    ),
    "fatigue": RandomProblem(fatigue, {"stress": stats.norm(100, 8), "flaw": stats.lognorm(0.4)}, -130.0, 200),
}
PROBLEMS = TUNING | FRESH


@cache
def outputs_of(name: str) -> Array:
    """Enough plain runs to stand for the truth."""
    rng, parts = np.random.default_rng(0), {"earthquake": 8, "overload": 400}.get(name, 20)
    return np.hstack([PROBLEMS[name].sample(25_000, rng)[1] for _ in range(parts)])


SCATTERS = ("skewed and growing", "normal and growing", "small, on ripples", "skewed, beside a wall", "counts")


class Bowl:
    """A mean with one of the `SCATTERS`, on a unit cube of one to three inputs. All else is drawn from the seed."""

    def __init__(self, scatter: str, seed: int) -> None:
        rng, self.scatter = np.random.default_rng([seed, SCATTERS.index(scatter)]), scatter
        self.inputs = int(rng.choice([1, 1, 2, 3]))
        self._centre, self._phases = rng.uniform(0.2, 0.8, self.inputs), rng.uniform(0, 6, self.inputs)
        rippled = scatter == "small, on ripples"
        self._height, self._frequency = (0.5, rng.uniform(15, 30)) if rippled else (0.2, rng.uniform(2, 6))
        direction = rng.normal(size=self.inputs)
        self._growth = rng.uniform(3, 7) * direction / np.linalg.norm(direction)
        self._size, self._skewed = 0.05 * 8 ** rng.random(), stats.lognorm(rng.uniform(0.5, 0.9))

    def mean(self, x: Array) -> float:
        squares = (x - self._centre) ** 2
        if self.scatter == "skewed, beside a wall":
            return float(3 * x[0] + 0.5 / (x[0] + 0.1) + 3 * squares[1:].sum())
        value = 4 * squares.sum() + self._height * np.sin(self._frequency * x + self._phases).sum() / self.inputs**0.5
        return float(4 * (value + 1) if self.scatter == "counts" else value)

    def run(self, x: Array, rng: Rng) -> float:
        if self.scatter == "counts":
            return float(rng.poisson(self.mean(x)))
        error = rng.normal()
        if "skewed" in self.scatter:
            error = (self._skewed.rvs(random_state=rng) - self._skewed.mean()) / self._skewed.std()
        if "growing" in self.scatter:
            return float(self.mean(x) + self._size * np.exp((x - self._centre) @ self._growth) * error)
        return float(self.mean(x) + (0.35 / (x[0] + 0.1) if "wall" in self.scatter else self._size / 2) * error)
