"""A stand-in for a slow solver: a steel cantilever with a load at its tip, in N, mm and s."""

import math
import sys

LENGTH, LOAD, MODULUS, DENSITY = 400.0, 2500.0, 210e3, 7.85e-9

width, height = map(float, sys.argv[1:])
area, inertia = width * height, width * height**3 / 12
print("mass =", 1e3 * DENSITY * area * LENGTH)
print("stress =", LOAD * LENGTH * height / 2 / inertia)
print("frequency =", 1.8751**2 / (2 * math.pi * LENGTH**2) * math.sqrt(MODULUS * inertia / (DENSITY * area)))
print("sag =", LOAD * LENGTH**3 / (3 * MODULUS * inertia))
