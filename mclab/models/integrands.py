"""Functions to integrate, with exact integrals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray


@dataclass(frozen=True)
class Bowl:
    """height + |x|^2 in d dimensions, at one point of shape (d,) or at points of shape (n, d)."""

    d: int
    height: float = 0.0

    def __call__(self, x: ArrayLike) -> FloatArray:
        points = np.asarray(x, dtype=float)
        if self.d == 1 and points.shape[-1:] != (1,):
            points = points[..., np.newaxis]
        if points.shape[-1:] != (self.d,):
            raise ValueError(f"f takes shape ({self.d},) or (n, {self.d}), not {points.shape}")
        return np.asarray(self.height + (points * points).sum(axis=-1))[()]

    def integral(self, lower: FloatArray, upper: FloatArray) -> float:
        """The exact integral over the box with corners `lower` and `upper`."""
        mean_square = np.sum(lower**2 + lower * upper + upper**2) / 3
        return float(np.prod(upper - lower) * (self.height + mean_square))
