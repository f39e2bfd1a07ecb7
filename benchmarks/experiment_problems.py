"""Calibrations to several experiments, and their exact posteriors by importance sampling on the true simulator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import stats
from scipy.linalg import block_diag
from scipy.optimize import least_squares

import gpseq as gs
from gpseq.numerics.arrays import Array


@dataclass(frozen=True)
class Trial:
    """A `simulator` of the unknowns, the conditions and the times. Each test is its conditions and its times.

    noise: as a fraction of each test's largest value. at: the times that a run gives. extra: one further test.
    """

    unknowns: Mapping[str, tuple[float, float]]
    conditions: Mapping[str, tuple[float, float]]
    simulator: Callable[[Array, Array, Array], Array]
    tests: Sequence[tuple[Sequence[float], Array]]
    extra: tuple[Sequence[float], Array]
    at: Array
    noise: float
    budget: int
    deviations: Mapping[str, float] = field(default_factory=dict)

    @property
    def bounds(self) -> Array:
        return np.array([*self.unknowns.values()], dtype=float).T

    @property
    def spreads(self) -> Array:
        return np.array([self.deviations.get(name, 0.0) for name in self.conditions])

    def run(self, x: Array) -> Array:
        return self.simulator(x[: len(self.unknowns)], x[len(self.unknowns) :], self.at)

    def table(self, seed: int, tests: Sequence[Any]) -> tuple[Array, dict[str, Array]]:
        """A truth from the middle of the prior, and the rows that it gives, with their noise as a column."""
        rng, rows = np.random.default_rng([seed, 78]), []
        truth = self.bounds[0] + rng.uniform(0.2, 0.8, len(self.unknowns)) * np.ptp(self.bounds, axis=0)
        for setting, times in tests:
            clean = self.simulator(truth, setting + self.spreads * rng.standard_normal(len(setting)), times)
            std = self.noise * np.abs(clean).max()
            readings = clean + std * rng.standard_normal(len(times))
            rows += [(*setting, time, reading, std) for time, reading in zip(times, readings, strict=True)]
        return truth, dict(zip([*self.conditions, "time", "y", "std"], np.transpose(rows), strict=True))

    def goal(self, table: Mapping[str, Array]) -> gs.Calibrate:
        columns = {name: column for name, column in table.items() if name != "time" or len(self.at) > 1}
        return gs.Calibrate(columns, "std", conditions=dict(zip(self.conditions, self.spreads, strict=True)))

    def study(self, table: Mapping[str, Array], seed: int, **options: Any) -> gs.Study:
        output = gs.Output("y", at=self.at.tolist(), axis="time") if len(self.at) > 1 else "y"
        return gs.Study({**self.unknowns, **self.conditions}, self.goal(table), outputs=[output], seed=seed, **options)

    def exact(self, truth: Array, table: Mapping[str, Array], tests: Sequence[Any], count: int = 4000) -> Array:
        """Draws from the posterior, resampled from a Student distribution about the least-squares fit."""
        size, is_uncertain = len(truth), self.spreads > 0

        def residuals(x: Array) -> Array:
            errors = np.zeros((len(tests), len(self.spreads)))
            errors[:, is_uncertain] = x[size:].reshape(len(tests), -1)
            pairs = zip(tests, errors * self.spreads, strict=True)
            values = np.hstack([self.simulator(x[:size], setting + error, times) for (setting, times), error in pairs])
            return np.append((values - table["y"]) / table["std"], x[size:])

        scales = np.append(np.ptp(self.bounds, axis=0), np.ones(len(tests) * is_uncertain.sum()))
        start = np.append(truth, np.zeros(len(scales) - size))
        fit = least_squares(lambda z: residuals(start + (z - 1) * scales), np.ones(len(start)), diff_step=1e-3)
        covariance = 1.2 * np.linalg.inv(fit.jac.T @ fit.jac + np.diag(4.0 * (np.arange(len(start)) < size)))
        proposal, rng = stats.multivariate_t(fit.x, covariance, df=8), np.random.default_rng(0)
        X = start + ((Z := proposal.rvs(count, random_state=rng)) - 1) * scales
        inside = ((X[:, :size] > self.bounds[0]) & (X[:, :size] < self.bounds[1])).all(axis=1)
        logs = np.array([-(residuals(x) ** 2).sum() / 2 for x in X[inside]]) - proposal.logpdf(Z[inside])
        weights = np.exp(logs - logs.max())
        return X[inside][rng.choice(len(logs), 20_000, p=weights / weights.sum()), :size]

    def narrowing(self, draws: Array, setting: Array) -> float:
        """The factor on the intervals from one more test, read at the times of the nearest one that was made."""
        spans = np.ptp([*self.conditions.values()], axis=1)
        _, times = min(self.tests, key=lambda test: np.linalg.norm((test[0] - setting) / spans))
        x = np.append(draws.mean(axis=0), setting)
        prior = block_diag(np.cov(draws.T), np.diag(self.spreads**2))
        shifts, size = 0.1 * np.diag(np.sqrt(prior.diagonal())), draws.shape[1]
        values, *moved = [self.simulator(one[:size], one[size:], times) for one in [x, *(x + shifts)]]
        J = (moved - values).T / np.maximum(shifts.diagonal(), 1e-300) / (self.noise * np.abs(values).max())
        left = prior - prior @ J.T @ np.linalg.solve(J @ prior @ J.T + np.eye(len(J)), J @ prior)
        return float(np.exp(np.log(left.diagonal()[:size] / prior.diagonal()[:size]).mean() / 2))


@cache
def _reactor() -> tuple[Any, Any]:
    import cantera

    reactor = cantera.IdealGasConstPressureReactor(cantera.Solution("h2o2.yaml", transport_model=None), clone=False)
    network = cantera.ReactorNet([reactor])
    network.rtol, network.atol = 1e-7, 1e-13
    return reactor, network


def _shock_tube(unknowns: Array, conditions: Array, times: Array) -> Array:
    """Hydroxyl in ppm as hydrogen peroxide decomposes, with two reactions' rates changed."""
    (reactor, network), (split, energy, attack), (kelvin, atmospheres) = _reactor(), unknowns, conditions
    gas, factors = reactor.phase, {"2 OH (+M)": split - energy * 1e3 / 8.314 * (1 / kelvin - 1 / 1120)}
    for k, equation in enumerate(gas.reaction_equations()):
        for start, factor in (factors | {"H2O2 + OH": attack}).items():
            if equation.startswith(start):
                gas.set_multiplier(np.exp(factor), k)
    gas.TPX = kelvin, atmospheres * 101_325, "H2O2:0.001,AR:0.999"
    reactor.syncState()
    network.initial_time, values = 0, []
    for time in times:
        network.advance(time)
        values.append(1e6 * reactor.phase.X[gas.species_index("OH")])
    return np.array(values)


def _intermediate(unknowns: Array, conditions: Array, times: Array) -> Array:
    """The middle species of two first-order reactions in series, each with an Arrhenius rate."""
    first, second = np.exp(unknowns[:2] - unknowns[2:] * 1e3 * (1 / conditions[0] - 1 / 340))
    return first * (np.exp(-first * times) - np.exp(-second * times)) / (second - first)


def _enzyme(unknowns: Array, conditions: Array, times: Array) -> Array:
    """The rate of an enzyme with a competing inhibitor."""
    (fastest, affinity, inhibition), (substrate, inhibitor) = unknowns, conditions
    return np.full(len(times), fastest * substrate / (affinity * (1 + inhibitor / inhibition) + substrate))


def _drug(unknowns: Array, conditions: Array, times: Array) -> Array:
    """The concentration after an oral dose, with a clearance that grows with the body's mass."""
    (uptake, clearance, volume), (dose, mass) = unknowns, conditions
    removal = clearance * (mass / 70) ** -0.25 / volume
    shape = uptake / (uptake - removal) * (np.exp(-removal * times) - np.exp(-uptake * times))
    return dose / (volume * mass / 70) * shape


_HOURS, _ONCE = np.linspace(0.1, 6, 20), np.zeros(1)
_SERIES = Trial(
    {"first": (0.3, 1.3), "second": (-1.8, -0.8), "energy 1": (2, 5), "energy 2": (1, 4)},
    {"T": (305, 375)},
    _intermediate,
    [((320,), _HOURS), ((340,), _HOURS), ((360,), _HOURS / 2)],
    ((350,), _HOURS),
    np.linspace(0, 6**0.5, 60) ** 2,
    0.02,
    45,
)
TRIALS = {
    "shock tube": Trial(
        {"lnA": (-1, 1), "dE": (-30, 30), "lnB": (-1, 1)},
        {"T": (1000, 1250), "P": (0.8, 2.2)},
        _shock_tube,
        [
            ((1020, 2.0), np.linspace(1e-4, 4e-3, 25)),
            ((1120, 1.8), np.geomspace(1e-5, 1e-3, 40)),
            ((1220, 1.0), np.linspace(1e-5, 3e-4, 15)),
        ],
        ((1170, 1.5), np.linspace(1e-5, 5e-4, 20)),
        np.geomspace(1e-5, 4e-3, 60),
        0.03,
        45,
    ),
    "reactions in series": _SERIES,
    "the same, T to 2 K": replace(_SERIES, budget=60, deviations={"T": 2.0}),
    "enzyme, 18 numbers": Trial(
        {"fastest": (5, 15), "affinity": (1, 4), "inhibition": (0.5, 3)},
        {"S": (0.5, 16), "I": (0, 3)},
        _enzyme,
        [((substrate, inhibitor), _ONCE) for substrate in (0.5, 1, 2, 4, 8, 16) for inhibitor in (0, 1, 3)],
        ((3, 2), _ONCE),
        _ONCE,
        0.04,
        60,
    ),
    "drug, 8 short curves": Trial(
        {"uptake": (0.8, 2.5), "clearance": (3, 9), "volume": (25, 60)},
        {"dose": (100, 400), "mass": (50, 100)},
        _drug,
        [((dose, mass), np.array([0.5, 2, 6, 12])) for dose in (150, 350) for mass in (55, 68, 80, 95)],
        ((250, 75), np.array([1.0, 4, 12])),
        np.linspace(0, 12, 49),
        0.05,
        45,
    ),
}


def outbreak(x: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The ill and the newly ill among 1,000 people on 20 days, by a chain-binomial model."""
    well, ill, days = 990, 10, []
    for _ in range(20):
        caught, recovered = rng.binomial([well, ill], -np.expm1([-x[0] * ill / 1000, -x[1]]))
        well, ill = well - caught, ill + caught - recovered
        days.append((ill, caught))
    return tuple(np.transpose(days).astype(float))


def _growth(x: Array, rng: np.random.Generator) -> tuple[Array]:
    """A logistic population in a random environment."""
    sizes = [20.0]
    for luck in rng.normal(0, 0.06, 30):
        sizes.append(sizes[-1] * np.exp(x[0] * (1 - sizes[-1] / x[1]) + luck))
    return (np.array(sizes[1:]),)


def _queue(x: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The mean time in a queue of one server over 300 customers, and the time that they take to arrive."""
    gaps, services = rng.exponential([[1 / x[0]], [1 / x[1]]], (2, 300))
    walk = np.append(0, np.cumsum(services[:-1] - gaps[1:]))
    return np.mean(walk - np.minimum.accumulate(walk) + services), gaps.sum()


# The inputs, the outputs' sizes, and the simulator.
RANDOM = {
    "outbreak": ({"infection": (0.5, 1.2), "recovery": (0.1, 0.4)}, {"ill": 20}, lambda x, rng: outbreak(x, rng)[:1]),
    "outbreak, two curves": ({"infection": (0.5, 1.2), "recovery": (0.1, 0.4)}, {"ill": 20, "new": 20}, outbreak),
    "growth": ({"rate": (0.1, 0.5), "capacity": (200, 600)}, {"size": 30}, _growth),
    "queue": ({"arrivals": (0.4, 0.8), "service": (1.1, 2)}, {"time": None, "span": None}, _queue),
}
