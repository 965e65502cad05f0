"""The exact law of a piecewise exponential density, worked out apart from the sampler for it."""

import numpy as np
import scipy

from mclab.arrays import FloatArray, IntArray


class PiecewiseLaw:
    """Between edges j and j + 1 the log density is heights[j] + slopes[j] * (x - points[j])."""

    def __init__(
        self, edges: FloatArray, points: FloatArray, heights: FloatArray, slopes: FloatArray
    ) -> None:
        self.edges, self.heights = edges, heights
        self.slopes = np.where(slopes == 0, -1e-100, slopes)
        self._peaks = np.where(self.slopes > 0, edges[1:], edges[:-1])
        self._changes = np.expm1(-np.abs(self.slopes) * np.diff(edges))
        self.tops = heights + self.slopes * (self._peaks - points)
        self.masses = scipy.special.softmax(self.tops + np.log(-self._changes / abs(self.slopes)))
        self._before = np.cumsum(self.masses) - self.masses

    def cdf(self, x: FloatArray) -> FloatArray:
        x = np.clip(x, self.edges[0], self.edges[-1])
        j = np.searchsorted(self.edges[1:-1], x)
        from_peak = np.expm1(self.slopes[j] * (x - self._peaks[j])) / self._changes[j]
        within = np.where(self.slopes[j] > 0, 1 - from_peak, from_peak)
        return np.asarray(np.clip(self._before[j] + self.masses[j] * within, 0, 1))

    def ppf(self, u: FloatArray) -> FloatArray:
        j = np.searchsorted(self._before[1:], u)
        return self.quantile_within(j, np.clip((u - self._before[j]) / self.masses[j], 0, 1))

    def quantile_within(self, j: IntArray, u: FloatArray) -> FloatArray:
        """The quantile at level u of piece j alone."""
        from_peak = np.where(self.slopes[j] > 0, 1 - u, u)
        return np.asarray(self._peaks[j] + np.log1p(from_peak * self._changes[j]) / self.slopes[j])
