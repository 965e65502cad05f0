"""Targets that only a careful step survives: one with no gradient outside, one of no fixed size."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray


@dataclass(frozen=True)
class LogNormals:
    """A `Target` of d independent log-normal coordinates, whose logs are N(0, sd^2).

    Where a coordinate is not positive, the gradient is NaN.
    """

    d: int = 2
    sd: float = 0.8

    def __call__(self, x: ArrayLike) -> Any:
        points = np.asarray(x, dtype=float)
        logs = _log_or_nan(points)
        total = -(logs + (logs / self.sd) ** 2 / 2).sum(axis=-1)
        return np.where((points <= 0).any(axis=-1), -np.inf, total)[()]

    def gradient(self, x: ArrayLike) -> Any:
        points = np.asarray(x, dtype=float)
        return -(1 + _log_or_nan(points) / self.sd**2) / points

    def sample(self, n: int, rng: np.random.Generator) -> FloatArray:
        return rng.lognormal(0, self.sd, (n, self.d))


@dataclass(frozen=True)
class NestedNormals:
    """Models with 1, 2, ... parameters, whose probabilities are proportional to `masses`.

    In the model with k of them, parameter j = 0, 1, ... is normal with mean (k - 2 j) sd / 4.
    Called with k parameters, it gives their log density jointly with that model, plus `offset`.
    """

    masses: tuple[float, ...]
    sd: float = 1.0
    offset: float = 0.0

    def __call__(self, theta: ArrayLike) -> Any:
        points = np.asarray(theta, dtype=float)
        k = points.shape[-1] if points.ndim else 0
        if not 1 <= k <= len(self.masses):
            raise ValueError(f"log_p takes 1 to {len(self.masses)} parameters, not {k}")
        z = points / self.sd - _centre(k)
        constant = math.log(self.masses[k - 1]) - k * math.log(self.sd * math.sqrt(2 * math.pi))
        return self.offset + constant - (z.dot(z) if z.ndim == 1 else np.vecdot(z, z)) / 2


@cache
def _centre(k: int) -> FloatArray:
    return np.arange(k, -k, -2) / 4


def _log_or_nan(x: FloatArray) -> FloatArray:
    return np.log(np.where(x > 0, x, np.nan))
