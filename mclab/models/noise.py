"""Gaussian noise: its log density, and its draws, which take most of a particle filter's time."""

import math
from typing import Any

import numpy as np

from mclab.arrays import FloatArray

LOG_2PI = math.log(2 * math.pi)
# From here up, Box-Muller's few passes over an array beat NumPy's draw-by-draw ziggurat.
_MANY = 800
_FULL_TURN = np.array(2 * np.pi, dtype=np.float32)


def log_normal(x: Any, mean: Any, sd: Any) -> Any:
    """The log density of N(mean, sd^2) at x. Each argument is a float or an array."""
    z = (x - mean) / sd
    log_sd = np.log(sd) if isinstance(sd, np.ndarray) else math.log(sd)
    return -0.5 * z * z - (0.5 * LOG_2PI + log_sd)


def add_noise(mean: Any, sd: float, rng: np.random.Generator) -> Any:
    """`mean`, a float or an array, plus an independent N(0, sd^2) draw for each entry."""
    if isinstance(mean, float):
        return mean + sd * rng.standard_normal()
    if mean.size < _MANY:
        noisy = rng.standard_normal(mean.shape)
        noisy *= sd
    else:
        noisy = _box_muller(mean.size, sd, rng).reshape(mean.shape)
    noisy += mean
    return noisy


def _box_muller(n: int, sd: float, rng: np.random.Generator) -> FloatArray:
    """Chapter 3's method, with the angle in single precision, whose sine NumPy vectorises.

    That errs by about 1e-7 of the radius. The radius is a double, so the tails are not cut short.
    """
    half = (n + 1) // 2
    radius = np.log(1 - rng.random(half))
    radius *= -2 * sd * sd
    np.sqrt(radius, out=radius)
    angle = rng.random(half, np.float32)
    angle *= _FULL_TURN
    draws = np.empty(2 * half)
    np.multiply(radius, np.cos(angle), out=draws[:half])
    np.multiply(radius, np.sin(angle), out=draws[half:])
    return draws[:n]
