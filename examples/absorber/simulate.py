"""A stand-in for a slow solver: read a case file, sweep the forcing frequency, print the peak amplitude."""

import sys
from configparser import ConfigParser


def amplitude(frequency: float, mass_ratio: float, tuning: float, damping: float) -> float:
    """The machine's amplitude, relative to its static deflection."""
    link = complex(tuning**2, 2 * damping * tuning * frequency)
    return 1 / abs(1 - frequency**2 * (1 + mass_ratio * link / (link - frequency**2)))


case = ConfigParser()
case.read(sys.argv[1])
settings = {name: float(value) for name, value in case["absorber"].items()}
print("sweeping 2001 frequencies")
print("peak =", max(amplitude(0.5 + k / 2000, **settings) for k in range(2001)))
