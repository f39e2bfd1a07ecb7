"""Engineering shapes whose inputs follow distributions: awkward ones, and smooth ones as a control."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from gpseq.numerics.arrays import Array

normal = stats.norm


def lognormal(median: float, sigma: float) -> Any:
    return stats.lognorm(sigma, scale=median)


def uniform(low: float, high: float) -> Any:
    return stats.uniform(low, high - low)


class Shape(NamedTuple):
    """The inputs' distributions, a formula that takes a column for each, and how many runs a study gets."""

    inputs: list[Any]
    formula: Callable[..., Array]
    runs: int = 30

    def sample(self, power: int, seed: int = 5) -> Array:
        levels = stats.qmc.Sobol(len(self.inputs), seed=seed).random_base2(power).clip(1e-12, 1 - 1e-12)
        return np.column_stack([one.ppf(column) for one, column in zip(self.inputs, levels.T, strict=True)])

    def __call__(self, X: Array) -> Array:
        return self.formula(*np.asarray(X, dtype=float).T)


def _gain(ratio: Array, damping: Array) -> Array:
    return 1 / np.hypot(1 - ratio**2, 2 * damping * ratio)


def _lock_in(wind: Array, pitch: Array, damping: Array) -> Array:
    """A chimney's stress: drag grows with the wind, and vortices lock in near one everyday speed."""
    return wind**2 / 400 + 0.01 / damping * np.exp(-(((wind / pitch - 5.5) / 0.5) ** 2))


def _titration(acid: Array, base: Array, volume: Array) -> Array:
    """The pH after dosing a strong acid. One batch in eighty passes the equivalence point."""
    excess = (acid - base * volume) / (1 + volume)
    return -np.log10(excess / 2 + np.sqrt(excess**2 / 4 + 1e-14))


def _reactor(ambient: Array, heat: Array, cooling: Array) -> Array:
    """A stirred tank's temperature after 60 steps. About one in five ignites."""
    temperature = ambient
    for _ in range(60):
        temperature = ambient + 200 / (1 + cooling / heat * np.exp(9000 * (1 / temperature - 1 / 400)))
    return temperature


def _pipe(speed: Array, bore: Array, viscosity: Array) -> Array:
    """A pressure drop, which jumps where the flow turns turbulent."""
    reynolds = speed * bore / viscosity
    return np.where(reynolds < 2300, 64 / reynolds, 0.316 * reynolds**-0.25) * 5000 / bore * speed**2


def _hard_stop(force: Array, spring: Array, gap: Array, area: Array) -> Array:
    """A stress that climbs thirty times faster once a gap has closed."""
    return (force + 30 * np.maximum(force / spring - gap, 0)) / area


def _snap(load: Array, stiffness: Array, rise: Array) -> Array:
    """An arch's sag, which jumps by twice its rise when it snaps through."""
    return load / stiffness + 2 * rise * (load > 1.45 * stiffness * rise)


def _hot_spot(x: Array, y: Array, power: Array, air: Array) -> Array:
    """The temperature of a sensor that may come to lie over a hot chip."""
    return air + 2 * x + 30 * power * np.exp(-((x - 0.9) ** 2 + (y + 0.6) ** 2) / 0.5)


def _rotor(speed: Array, critical: Array, damping: Array, offset: Array) -> Array:
    """The whirl of a shaft that runs a little below its critical speed."""
    return offset * (speed / critical) ** 2 * _gain(speed / critical, damping)


def _weir(rain: Array, area: Array, crest: Array) -> Array:
    """The flow through a drain, and over a weir once the level passes its crest."""
    return np.sqrt(rain * area) + 6 * np.maximum(rain * area - crest, 0) ** 1.5


def _belt(torque: Array, friction: Array, tension: Array) -> Array:
    """The heat of a belt drive, which slips once the torque passes its grip."""
    return 0.1 * torque * tension + 1.5 * torque * (torque > 5.2 * friction * tension)


def _riser(current: Array, length: Array, damping: Array, waves: Array) -> Array:
    """A riser's stress: waves and drag, and a resonance at one ordinary current."""
    return 0.4 * waves + 0.2 * current**2 + 1.2 / damping / (1 + ((current * length - 0.8) / 0.035) ** 2)


def _stall(angle: Array, gust: Array, roughness: Array) -> Array:
    """A wing's drag, which climbs steeply as it stalls."""
    total = angle + gust
    return 0.01 + 4e-4 * total**2 + 0.15 / (1 + np.exp(-(total - 12 + 2 * roughness) / 0.2))


def _thaw(heat: Array, mass: Array, start: Array) -> Array:
    """The temperature of a cold pack, which holds at 0 while it melts and then warms."""
    energy = 2 * start + heat / mass
    return np.minimum(energy, 0) / 2 + np.maximum(energy - 60, 0) / 1.5


def _panel(load: Array, thickness: Array, flaw: Array, modulus: Array, width: Array) -> Array:
    """A panel's deflection, which grows with the root of any load beyond buckling."""
    critical = 1.7 * modulus * thickness**3 / width**2
    return flaw * load / critical + np.sqrt(np.maximum(load / critical - 1, 0))


def _plume(east: Array, north: Array, release: Array) -> Array:
    """The dose at a house, from a narrow plume on a background."""
    return 0.1 * release + release * np.exp(-(((east - 0.5 * north - 1.1) / 0.3) ** 2) - (north / 2) ** 2)


def _diode(supply: Array, knee: Array, resistance: Array, load: Array) -> Array:
    """The current of a supply with a clamping diode."""
    return supply / load + 0.05 * np.logaddexp(0, (supply - knee) / 0.05) / resistance


def _gears(speed: Array, stiffness: Array, error: Array) -> Array:
    """A gear's dynamic load, with resonances at its mesh frequency and at half of it."""
    ratio = speed / np.sqrt(stiffness)
    return 1 + error * (_gain(ratio, np.array(0.04)) + 0.4 * _gain(2 * ratio, np.array(0.05)))


def _borehole(rw: Array, r: Array, tu: Array, hu: Array, tl: Array, hl: Array, length: Array, kw: Array) -> Array:
    ratio = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (ratio * (1 + 2 * length * tu / (ratio * rw**2 * kw) + tu / tl))


def _oscillator(mass: Array, c1: Array, c2: Array, reach: Array, force: Array, time: Array) -> Array:
    return np.abs(2 * force / (c1 + c2) * np.sin(np.sqrt((c1 + c2) / mass) * time / 2)) - 3 * reach


# The defaults were chosen on these.
TUNING = {
    "lock-in": Shape([stats.weibull_min(2, scale=8), normal(1, 0.05), lognormal(0.01, 0.3)], _lock_in, 35),
    "titration": Shape([normal(0.1, 0.003), normal(0.1, 0.003), normal(0.9, 0.02)], _titration),
    "reactor": Shape([normal(310, 5), lognormal(1, 0.15), lognormal(0.1, 0.15)], _reactor),
    "pipe": Shape([lognormal(0.08, 0.15), normal(0.02, 0.001), lognormal(1e-6, 0.1)], _pipe),
    "hard stop": Shape([lognormal(1, 0.2), normal(1, 0.07), normal(1.8, 0.1), normal(1, 0.05)], _hard_stop, 40),
    "resonance": Shape([uniform(0.5, 1.5), uniform(0.02, 0.08), normal(1, 0.1)], lambda r, z, f: f * _gain(r, z)),
    "snap-through": Shape([stats.gumbel_r(0.95, 0.12), lognormal(1, 0.08), normal(1, 0.05)], _snap),
    "hot spot": Shape([normal(), normal(), lognormal(1, 0.2), normal(20, 2)], _hot_spot, 40),
    "rotor": Shape([normal(0.8, 0.07), normal(1, 0.05), lognormal(0.02, 0.2), lognormal(1, 0.2)], _rotor, 40),
    "weir": Shape([stats.gamma(4, scale=0.25), normal(1, 0.1), normal(2, 0.15)], _weir),
}

# These were written afterwards.
FRESH = {
    "belt": Shape([lognormal(1, 0.18), normal(0.3, 0.025), normal(1, 0.06)], _belt),
    "riser": Shape([stats.gamma(5, scale=0.2), normal(1, 0.04), lognormal(1, 0.3), stats.gumbel_r(1, 0.2)], _riser, 40),
    "stall": Shape([normal(5, 1), stats.gumbel_r(0.5, 0.9), uniform(0, 1)], _stall),
    "cold pack": Shape([lognormal(50, 0.3), normal(1, 0.08), normal(-10, 3)], _thaw),
    "panel": Shape(
        [stats.gumbel_r(1, 0.12), normal(1, 0.04), lognormal(0.05, 0.3), lognormal(1, 0.06), normal(1, 0.01)],
        _panel,
        45,
    ),
    "plume": Shape([normal(), normal(), lognormal(1, 0.25)], _plume, 35),
    "diode": Shape([normal(5, 0.25), normal(5.6, 0.12), lognormal(1, 0.2), normal(20, 1)], _diode, 40),
    "gears": Shape([normal(0.68, 0.1), lognormal(1, 0.1), lognormal(0.1, 0.25)], _gears, 35),
}

SMOOTH = {
    "beam": Shape(
        [stats.gumbel_r(1, 0.15), lognormal(1, 0.1), normal(1, 0.05), normal(1, 0.03)],
        lambda load, modulus, depth, span: load * span**3 / (modulus * depth**3),
    ),
    "lognormal sum": Shape([lognormal(1, 0.6)] * 3, lambda a, b, c: a * b + np.sqrt(c)),
    "saddle": Shape([normal(), normal()], lambda a, b: a + 0.3 * a * b - 0.1 * b**2 + np.sin(b), 25),
    "rate": Shape(
        [normal(350, 8), lognormal(1, 0.2), uniform(0.5, 1.5)], lambda t, a, c: a * c**1.5 * np.exp(14 - 5000 / t)
    ),
    "waves": Shape([uniform(0, 1)] * 3, lambda a, b, c: np.sin(5 * a) + 3 * (b - 0.4) ** 2 + a * np.cos(3 * c), 35),
    "oscillator": Shape(
        [normal(1, 0.05), normal(1, 0.1), normal(0.1, 0.01), normal(0.5, 0.05), normal(1, 0.2), normal(1, 0.2)],
        _oscillator,
        45,
    ),
    "borehole": Shape(
        [
            normal(0.1, 0.0162),
            lognormal(2230, 1.0),
            *(uniform(*ends) for ends in [(63070, 115600), (990, 1110), (63.1, 116), (700, 820), (1120, 1680)]),
            uniform(9855, 12045),
        ],
        _borehole,
        50,
    ),
}
