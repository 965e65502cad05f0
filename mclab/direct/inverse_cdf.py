"""Sampling by inverting the cumulative distribution function (chapter 2).

If U is uniform on (0, 1), the smallest x with F(x) >= U has CDF F. Each sampler here is that
one theorem, with a different way of finding x: a formula, a table, or bisection.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import (
    FloatArray,
    IntArray,
    probability_vector,
    require_count,
    require_interval,
    require_positive,
)
from mclab.errors import AssumptionError

_HALVINGS = 110  # takes a bracket of width 1 down to about 1e-33


class HasLogTails(Protocol):
    """A distribution with log P(X <= x) and log P(X > x), such as a frozen SciPy one."""

    def logcdf(self, x: Any, /) -> Any:
        """log P(X <= x), at a float or at each element of an array."""

    def logsf(self, x: Any, /) -> Any:
        """log P(X > x), likewise."""


def sample_inverse_cdf(
    quantile: Callable[[FloatArray], ArrayLike], n: int, rng: np.random.Generator
) -> FloatArray:
    """Draw n values by the inverse CDF `quantile`, which is given an array of n uniforms."""
    require_count(n)
    return np.asarray(quantile(_open_uniforms(n, rng)), dtype=float)


def sample_exponential(rate: float, n: int, rng: np.random.Generator) -> FloatArray:
    """Draw n values with density rate * exp(-rate * x) on x >= 0."""
    require_positive(rate, "rate")
    return sample_inverse_cdf(lambda u: -np.log1p(-u) / rate, n, rng)


def sample_discrete(probs: ArrayLike, n: int, rng: np.random.Generator) -> IntArray:
    """Draw n indices, where index k has probability `probs[k]`."""
    require_count(n)
    cdf = np.cumsum(probability_vector(probs))
    cdf /= cdf[-1]  # round-off can leave the sum just short of 1
    # Index k owns cdf[k-1] <= u < cdf[k], which is empty when probs[k] is 0.
    return np.searchsorted(cdf, rng.random(n), side="right").astype(np.int64)


def invert_cdf(
    cdf: Callable[[FloatArray], ArrayLike],
    u: ArrayLike,
    lower: float = -np.inf,
    upper: float = np.inf,
) -> FloatArray:
    """Find the smallest x in [lower, upper] with cdf(x) >= u by bisection, for every u at once.

    Any non-decreasing function will do for `cdf`, jumps and flat stretches included.
    """
    require_interval(lower, upper)
    levels = np.asarray(u, dtype=float)

    def reached(x: FloatArray) -> Any:
        heights = np.asarray(cdf(x))
        if np.isnan(heights).any():
            raise AssumptionError("The CDF returned NaN: set lower and upper to its support.")
        return heights >= levels

    left, right = _bracket(reached, levels.shape, lower, upper)
    for _ in range(_HALVINGS):
        middle = left / 2 + right / 2
        if np.all((middle == left) | (middle == right)):  # neighbouring floats
            break
        high_enough = reached(middle)
        left = np.where(high_enough, left, middle)
        right = np.where(high_enough, middle, right)
    return np.where(reached(left), left, right)


def sample_truncated(
    distribution: HasLogTails, lower: float, upper: float, n: int, rng: np.random.Generator
) -> FloatArray:
    """Draw n values from `distribution` given lower < X <= upper, however far into a tail.

    Floats are dense near 0 and sparse near 1, so this inverts whichever of P(X <= x) and
    P(X > x) is the small one, and does so in logs.
    """
    require_count(n)
    require_interval(lower, upper)
    in_right_tail = distribution.logsf(lower) < np.log(0.5)
    log_tail = distribution.logsf if in_right_tail else distribution.logcdf
    at_lower, at_upper = log_tail(lower), log_tail(upper)
    if not at_lower != at_upper:
        raise AssumptionError(
            f"The distribution has no mass between {lower} and {upper} that floating point can "
            "resolve: check the bounds against its support."
        )
    u = _open_uniforms(n, rng)
    log_level = np.logaddexp(np.log1p(-u) + at_lower, np.log(u) + at_upper)
    sign = -1.0 if in_right_tail else 1.0  # P(X > x) falls, and bisection wants a rise
    # The clip keeps round-off from pushing a level past the end of the interval.
    level = np.clip(sign * log_level, sign * at_lower, sign * at_upper)
    return invert_cdf(lambda x: sign * log_tail(x), level, lower, upper)


def _open_uniforms(n: int, rng: np.random.Generator) -> FloatArray:
    """Uniforms that avoid exactly 0, where many quantile functions are infinite."""
    return np.maximum(rng.random(n), 2.0**-54)


def _bracket(
    reached: Callable[[FloatArray], Any], shape: tuple[int, ...], lower: float, upper: float
) -> tuple[FloatArray, FloatArray]:
    """Step outwards, doubling the step, until [left, right] holds each answer."""
    start = min(max(0.0, lower), upper)
    left, right = np.full(shape, start), np.full(shape, start)
    for step in 2.0 ** np.arange(1023):
        too_high = reached(left) & (left > lower)
        too_low = ~reached(right)
        if np.any(too_low & (right >= upper)):
            break
        if not (too_high.any() or too_low.any()):
            return left, right
        left = np.where(too_high, max(start - step, lower), left)
        right = np.where(too_low, min(start + step, upper), right)
    raise AssumptionError(
        f"The CDF does not cross every level between {lower} and {upper}: it must rise from 0 "
        "to 1 there, and the levels must lie strictly between 0 and 1."
    )
