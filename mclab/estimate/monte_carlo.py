"""The plain Monte Carlo estimate (chapter 1).

The average of n independent values estimates their expectation. When their variance is finite,
the error is close to Gaussian with standard deviation sigma / sqrt(n), in any dimension.
"""

import warnings
from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray, finite_vector, require_count
from mclab.errors import ReliabilityWarning


class Estimate(NamedTuple):
    """A Monte Carlo estimate and its standard error."""

    value: float
    standard_error: float

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The confidence interval that the central limit theorem gives."""
        if not 0 < level < 1:
            raise ValueError(f"level must be between 0 and 1, such as 0.95, not {level}.")
        half_width = NormalDist().inv_cdf((1 + level) / 2) * self.standard_error
        return self.value - half_width, self.value + half_width

    def __str__(self) -> str:
        if not 1e-6 <= self.standard_error < 1e6:
            return f"{self.value:.6g} ± {self.standard_error:.2g}"
        exponent = int(f"{self.standard_error:.1e}".partition("e")[2])
        decimals = max(0, 1 - exponent)  # two significant digits of the error
        return f"{self.value:.{decimals}f} ± {self.standard_error:.{decimals}f}"


class RunningEstimate(NamedTuple):
    """The estimate and its standard error after n = 2, 3, ... values."""

    n: FloatArray
    value: FloatArray
    standard_error: FloatArray


def mc_estimate(values: ArrayLike) -> Estimate:
    """Estimate the expectation of independent, identically distributed values.

    Warns when one value in a hundred or more supplies over half of the sample variance. That is
    a symptom of infinite variance or of an event seen once; silence does not rule either out.
    """
    sample = _at_least_two(values)
    if len(sample) >= 100 and (share := largest_variance_share(sample)) > 0.5:
        warnings.warn(
            f"One of the {len(sample):,} values supplies {share:.0%} of the variance, so the "
            "standard error is unreliable. Draw more; if this persists, the variance may be "
            "infinite and the integral needs rewriting.",
            ReliabilityWarning,
            stacklevel=2,
        )
    return Estimate(float(sample.mean()), float(sample.std(ddof=1) / np.sqrt(len(sample))))


def running_estimate(values: ArrayLike) -> RunningEstimate:
    """What `mc_estimate` gives on the first 2, 3, ... values."""
    sample = _at_least_two(values)
    shifted = sample - sample[0]  # keeps a large common offset from cancelling below
    n = np.arange(1.0, len(sample) + 1)
    mean = np.cumsum(shifted) / n
    sum_of_squares = np.maximum(np.cumsum(shifted**2) - n * mean**2, 0)
    variance = sum_of_squares[1:] / (n[1:] - 1)
    return RunningEstimate(n[1:], mean[1:] + sample[0], np.sqrt(variance / n[1:]))


def largest_variance_share(values: ArrayLike) -> float:
    """The largest squared deviation, as a share of their sum. Finite variance sends it to 0."""
    sample = _at_least_two(values)
    squares = (sample - sample.mean()) ** 2
    return float(squares.max() / squares.sum()) if squares.any() else 0.0


def integrate_box(
    f: Callable[[FloatArray], ArrayLike],
    lower: ArrayLike,
    upper: ArrayLike,
    n: int,
    rng: np.random.Generator,
) -> Estimate:
    """Estimate the integral of `f` over the box with corners `lower` and `upper`, from n points.

    `f` maps points of shape (n, d) to n values.
    """
    require_count(n, minimum=2)
    low, high = finite_vector(lower, "lower"), finite_vector(upper, "upper")
    if low.shape != high.shape or (low >= high).any():
        raise ValueError("lower and upper must have the same length, with lower below upper.")
    heights = values_at(f, rng.uniform(low, high, size=(n, len(low))))
    return mc_estimate(np.prod(high - low) * heights)


def values_at(f: Callable[[FloatArray], ArrayLike], points: FloatArray) -> FloatArray:
    """Evaluate an integrand at each row of `points`, or raise."""
    values = np.asarray(f(points), dtype=float)
    if values.shape != points.shape[:1]:
        raise ValueError(
            f"f must return one value per row, shape {points.shape[:1]}, not {values.shape}."
        )
    return finite_vector(values, "f(points)")


def _at_least_two(values: ArrayLike) -> FloatArray:
    sample = finite_vector(values, "values")
    if len(sample) < 2:
        raise ValueError("A standard error needs at least two values.")
    return sample
