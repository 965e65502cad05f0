"""Bounds on a concave log density, from the points at which it is known (chapter 5).

A concave function lies below its tangents and above its chords. It also lies below any chord
that is extended beyond its two ends, which gives an upper bound with no derivative.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import SupportsFloat

from mclab.arrays import require_interval
from mclab.direct.piecewise import Piece, PiecewiseExponential
from mclab.errors import AssumptionError

# Maps one point to a number, as a log density or its derivative does.
ScalarFunction = Callable[[float], SupportsFloat]
_Line = tuple[float, float, float]  # a point, the height there, and a slope

_TOO_CLOSE = 1e-7  # as a share of the gap that a new point falls in
_HUGE = 1e150


class Hull:
    """What is known about `log_p`, which must be concave between `lower` and `upper`.

    The bound is made of tangents if `dlog_p` is given, and of secants if not. Both functions are
    called with one float at a time. `points` are the first at which to evaluate them: any number
    will do, since more are found by stepping outwards, but good ones straddle the mode.
    """

    def __init__(
        self,
        log_p: ScalarFunction,
        dlog_p: ScalarFunction | None = None,
        points: Iterable[float] = (),
        lower: float = -math.inf,
        upper: float = math.inf,
    ) -> None:
        require_interval(lower, upper)
        self._log_p, self._dlog_p = log_p, dlog_p
        self.lower, self.upper = float(lower), float(upper)
        self.points: list[float] = []
        self.heights: list[float] = []
        self._slopes: list[float] = []
        self.n_evaluations = 0
        self._envelope: PiecewiseExponential | None = None
        for x in sorted(map(float, points)) or [_inside(self.lower, self.upper)]:
            if not lower < x < upper:
                raise ValueError(f"points must lie between {lower} and {upper}, unlike {x}.")
            if self.evaluate(x) == -math.inf and not self.points:
                raise AssumptionError(
                    f"log_p is -inf at the starting point {x:g}: give points where the density "
                    "is positive, or set lower and upper to its support."
                )
        self._step_out()

    @property
    def envelope(self) -> PiecewiseExponential:
        """The upper bound, as a distribution. It is rebuilt only after something is learned."""
        if self._envelope is None:
            pieces = self._tangent_pieces() if self._dlog_p else self._secant_pieces()
            self._envelope = PiecewiseExponential(pieces)
        return self._envelope

    def squeeze(self, x: float) -> float:
        """The lower bound: the chord over x, or -inf beyond the outermost points."""
        if not self.points[0] <= x <= self.points[-1]:
            return -math.inf
        anchor, height, slope = self._chord(max(bisect_left(self.points, x) - 1, 0))
        return height + slope * (x - anchor)

    def evaluate(self, x: float) -> float:
        """Return log_p(x), and tighten both bounds with it."""
        if not self.lower < x < self.upper:
            return -math.inf
        self.n_evaluations += 1
        height, i = float(self._log_p(x)), bisect_left(self.points, x)
        if not height < math.inf:
            raise AssumptionError(
                f"log_p({x:g}) is {height}: set lower and upper to the density's support, or "
                "return -inf outside it."
            )
        # So far down a tail the density is 0 in any float, and slopes are about to overflow.
        is_outermost = bool(self.points) and i in (0, len(self.points))
        if height == -math.inf or (is_outermost and height < max(self.heights) - _HUGE):
            self._end_support(x, i)
        elif not self._is_crowded(x, height, i):
            self._insert(x, height, i)
        return height

    def bisect_near(self, x: float) -> None:
        """Evaluate in the middle of the wider gap beside x."""
        edges = [self.lower, *self.points, self.upper]
        i = min(max(bisect_left(edges, x), 1), len(edges) - 1)
        near = edges[max(i - 2, 0) : i + 2]
        gaps = [(b - a, a) for a, b in pairwise(near) if b - a < math.inf]
        width, left = max(gaps)
        self.evaluate(left + width / 2)

    def _tangent_pieces(self) -> list[Piece]:
        lines = list(zip(self.points, self.heights, self._slopes, strict=True))
        edges = [self.lower, *map(_crossing, lines, lines[1:]), self.upper]
        return [Piece(edges[i], edges[i + 1], *line) for i, line in enumerate(lines)]

    def _secant_pieces(self) -> list[Piece]:
        x, h, last = self.points, self.heights, len(self.points) - 1
        slopes = [self._chord(i)[2] for i in range(last)]
        pieces = [Piece(self.lower, x[0], x[0], h[0], slopes[0])]
        for i in range(last):  # each gap is covered by the chords of the gaps on either side
            from_left = x[i], h[i], slopes[max(i - 1, 0)]
            from_right = x[i + 1], h[i + 1], slopes[min(i + 1, last - 1)]
            if 0 < i < last - 1:
                middle = _crossing(from_left, from_right)
            else:  # an outermost gap has only one neighbour
                middle = x[0] if i == 0 else x[-1]
            pieces += Piece(x[i], middle, *from_left), Piece(middle, x[i + 1], *from_right)
        return [*pieces, Piece(x[-1], self.upper, x[-1], h[-1], slopes[-1])]

    def _chord(self, i: int) -> _Line:
        """The line through points i and i + 1, anchored at the higher one for accuracy."""
        x, h = self.points, self.heights
        top = i if h[i] > h[i + 1] else i + 1
        return x[top], h[top], (h[i + 1] - h[i]) / (x[i + 1] - x[i])

    def _insert(self, x: float, height: float, i: int) -> None:
        if self._dlog_p:
            if not math.isfinite(slope := float(self._dlog_p(x))):
                raise AssumptionError(f"dlog_p({x:g}) is {slope}, but log_p is finite there.")
            self._slopes.insert(i, slope)
        self.points.insert(i, x)
        self.heights.insert(i, height)
        self._envelope = None
        self._require_concave(i)

    def _is_crowded(self, x: float, height: float, i: int) -> bool:
        """A chord between points that almost coincide has a slope made of round-off."""
        neighbours = range(max(i - 1, 0), min(i + 1, len(self.points)))
        gaps = sorted((abs(x - self.points[j]), abs(height - self.heights[j])) for j in neighbours)
        if not gaps:
            return False
        (nearest, rise), (widest, _) = gaps[0], gaps[-1]
        return nearest == 0 or (nearest < _TOO_CLOSE * widest and rise < 1e-3)

    def _end_support(self, x: float, i: int) -> None:
        """A log-concave density lives on one interval, so once it is 0 it stays 0."""
        if 0 < i < len(self.points):
            raise _not_concave(f"it is -inf at {x:g}, but finite on both sides")
        self.lower, self.upper = (x, self.upper) if i == 0 else (self.lower, x)
        self._envelope = None

    def _require_concave(self, new: int) -> None:
        x, h, last = self.points, self.heights, len(self.points) - 1
        if self._dlog_p:
            for i in range(max(new - 1, 0), min(new + 1, last)):
                for a, b in (i, i + 1), (i + 1, i):
                    if _exceeds(h[b], h[a], self._slopes[a] * (x[b] - x[a])):
                        raise _not_concave(
                            f"at {x[b]:g} it is above its tangent at {x[a]:g} (or else dlog_p "
                            "is not its derivative)"
                        )
            return
        for i in range(max(new - 1, 1), min(new + 2, last)):
            share = (x[i] - x[i - 1]) / (x[i + 1] - x[i - 1])
            if _exceeds((1 - share) * h[i - 1] + share * h[i + 1], h[i], 0.0):
                raise _not_concave(
                    f"at {x[i]:g} it is below its chord from {x[i - 1]:g} to {x[i + 1]:g}"
                )

    def _step_out(self) -> None:
        """Add points, doubling their span, until there are enough and each open tail falls."""
        x, needed = self.points, 2 if self._dlog_p else 3
        for _ in range(2_000):
            span = x[-1] - x[0] or max(1.0, 1e-6 * abs(x[0]))
            if len(x) < needed:
                go_right = self.upper - x[-1] >= x[0] - self.lower
            else:
                first = self._slopes[0] if self._dlog_p else self._chord(0)[2]
                last = self._slopes[-1] if self._dlog_p else self._chord(len(x) - 2)[2]
                # A tail that barely falls would send the first proposal absurdly far away.
                go_right = self.upper == math.inf and last * span > -0.1
                if not (go_right or (self.lower == -math.inf and first * span < 0.1)):
                    return
            if span > _HUGE:
                break
            if go_right:
                self.evaluate(min(x[-1] + span, x[-1] / 2 + self.upper / 2))
            else:
                self.evaluate(max(x[0] - span, x[0] / 2 + self.lower / 2))
        raise AssumptionError(
            f"No envelope of finite mass was found between {x[0]:g} and {x[-1]:g}: log_p must be "
            "finite on an interval, and must fall away on any side that has no bound."
        )


def _crossing(left: _Line, right: _Line) -> float:
    """Where two lines meet, kept between their points.

    Either line alone is a valid bound there, so when they are parallel any answer is right.
    """
    (x0, h0, slope0), (x1, h1, slope1) = left, right
    if not slope0 > slope1:
        return x0 / 2 + x1 / 2
    return min(max(x0 + (h1 - h0 - slope1 * (x1 - x0)) / (slope0 - slope1), x0), x1)


def _exceeds(value: float, height: float, rise: float) -> bool:
    """Whether value > height + rise, by more than round-off can explain."""
    return value - height - rise > 1e-7 + 1e-12 * (abs(value) + abs(height)) + 1e-8 * abs(rise)


def _inside(lower: float, upper: float) -> float:
    if math.isfinite(upper - lower):
        return lower / 2 + upper / 2
    return min(max(0.0, lower + max(1.0, 1e-6 * lower)), upper - max(1.0, -1e-6 * upper))


def _not_concave(evidence: str) -> AssumptionError:
    return AssumptionError(
        f"log_p is not concave: {evidence}. Adaptive rejection needs a log-concave density, so "
        "change variables or use another sampler."
    )
