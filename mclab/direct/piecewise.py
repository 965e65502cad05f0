"""Densities whose logarithm is made of straight lines (chapter 5).

Such a density is a mixture of truncated exponentials. To draw from it, choose a piece by its
mass and invert that piece's CDF. Both steps measure from the highest point, so nothing overflows.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mclab.arrays import FloatArray, IntArray, require_count
from mclab.errors import AssumptionError

_LEAST_FALL = 1e-100  # given to flat pieces, so that one formula serves them all


class Piece(NamedTuple):
    """The log density `height + slope * (x - anchor)`, for x between `left` and `right`."""

    left: float
    right: float
    anchor: float
    height: float
    slope: float

    def at(self, x: float) -> float:
        """The height of the line at x."""
        return self.height + self.slope * (x - self.anchor)


class PiecewiseExponential:
    """The distribution made of `pieces`, which must be in order and must not overlap.

    `log_mass` is the log of the area under them, and `cdf` the share up to the end of each.
    """

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces = [piece for piece in pieces if piece.left < piece.right]
        if not self.pieces:
            raise ValueError("At least one piece must have left below right.")
        # For each piece: its higher end, its slope, and the relative change to its lower end.
        self._shapes: list[tuple[float, float, float]] = []
        log_masses = []
        for left, right, anchor, height, slope in self.pieces:
            peak, width = right if slope > 0 else left, right - left
            if math.isinf(peak) or (slope == 0 and math.isinf(width)):
                raise AssumptionError(
                    f"The piece from {left:g} to {right:g} has slope {slope:g}, and so an "
                    "infinite mass: an unbounded piece must fall away."
                )
            if abs(slope) * width < _LEAST_FALL:
                slope = math.copysign(_LEAST_FALL / width, 1 if slope > 0 else -1)
            change = math.expm1(-abs(slope) * width)
            self._shapes.append((peak, slope, change))
            log_masses.append(height + slope * (peak - anchor) + math.log(-change / abs(slope)))
        largest = max(log_masses)
        totals = list(accumulate([math.exp(log_mass - largest) for log_mass in log_masses]))
        self.log_mass = largest + math.log(totals[-1])
        self.cdf = [total / totals[-1] for total in totals]
        self._tables: tuple[FloatArray, FloatArray, IntArray] | None = None

    def draw(self, rng: np.random.Generator) -> tuple[float, int]:
        """One draw, and the index of its piece. Plain floats make this quick."""
        index = bisect_right(self.cdf, rng.random())
        peak, slope, change = self._shapes[index]
        return peak + math.log1p(rng.random() * change) / slope, index

    def draw_many(self, n: int, rng: np.random.Generator) -> tuple[FloatArray, IntArray]:
        """The same as `draw`, for n draws at once."""
        require_count(n)
        if self._tables is None:
            cdf = np.array(self.cdf)
            self._tables = np.array(self._shapes).T.copy(), cdf, _guide_table(cdf)
        (peak, slope, change), cdf, guide = self._tables
        u = rng.random(n)
        index = guide.take((u * len(guide)).astype(np.int64))
        unsettled = np.flatnonzero(index < 0)
        index[unsettled] = np.searchsorted(cdf, u[unsettled], side="right")
        fall = np.log1p(rng.random(n) * change.take(index))
        return peak.take(index) + fall / slope.take(index), index


def _guide_table(cdf: FloatArray) -> IntArray:
    """For each of many equal cells of [0, 1), the piece that owns all of it, or else -1.

    Looking a uniform up here is many times quicker than searching the CDF for it.
    """
    n_cells = 32 << len(cdf).bit_length()  # a power of two, so that scaling by it is exact
    ends = (cdf * n_cells).astype(np.int64)
    guide = np.repeat(np.arange(len(cdf)), np.diff(ends, prepend=0))
    guide[ends[ends < n_cells]] = -1
    return guide
