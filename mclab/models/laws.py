"""Exact distribution functions for the grader.

Each law has `cdf`, which gives P(X <= x) at each element of an array, and its inverse `ppf`.

These repeat a little of `scipy.stats`, against which they are tested. Importing that takes longer
than grading an exercise does, and the grader builds hundreds of laws as it searches.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray


@dataclass(frozen=True)
class Uniform:
    """Uniform between `lower` and `upper`."""

    lower: float = 0.0
    upper: float = 1.0

    def cdf(self, x: FloatArray) -> FloatArray:
        return np.clip((x - self.lower) / (self.upper - self.lower), 0, 1)

    def ppf(self, u: FloatArray) -> FloatArray:
        return self.lower + (self.upper - self.lower) * u


@dataclass(frozen=True)
class Normal:
    """N(mean, sd^2)."""

    mean: float = 0.0
    sd: float = 1.0

    def cdf(self, x: FloatArray) -> FloatArray:
        return scipy.special.ndtr((x - self.mean) / self.sd)

    def ppf(self, u: FloatArray) -> FloatArray:
        return self.mean + self.sd * scipy.special.ndtri(u)


@dataclass(frozen=True)
class NormalTail:
    """A standard normal, given that it exceeds `lower`."""

    lower: float

    def cdf(self, x: FloatArray) -> FloatArray:
        log_tail = scipy.special.log_ndtr(-np.maximum(x, self.lower))
        return np.asarray(-np.expm1(log_tail - scipy.special.log_ndtr(-self.lower)))

    def ppf(self, u: FloatArray) -> FloatArray:
        log_tail = np.log1p(-u) + scipy.special.log_ndtr(-self.lower)
        return np.asarray(-scipy.special.ndtri_exp(log_tail))


@dataclass(frozen=True)
class Exponential:
    """Density rate * exp(-rate * x) for positive x."""

    rate: float

    def cdf(self, x: FloatArray) -> FloatArray:
        return -np.expm1(-self.rate * np.maximum(x, 0))

    def ppf(self, u: FloatArray) -> FloatArray:
        return -np.log1p(-u) / self.rate


@dataclass(frozen=True)
class Gamma:
    """Density proportional to x^(shape - 1) exp(-rate * x) for positive x."""

    shape: float
    rate: float

    def cdf(self, x: FloatArray) -> FloatArray:
        return np.asarray(scipy.special.gammainc(self.shape, self.rate * np.maximum(x, 0)), float)

    def ppf(self, u: FloatArray) -> FloatArray:
        return np.asarray(scipy.special.gammaincinv(self.shape, u) / self.rate, float)


def beta_binomial_probs(trials: int, a: float, b: float) -> FloatArray:
    """P(0), ..., P(trials) for a binomial count whose chance is itself Beta(a, b)."""
    k = np.arange(trials + 1.0)
    log_beta = scipy.special.betaln
    log_choose = -np.log(trials + 1) - log_beta(k + 1, trials - k + 1)
    probs = np.exp(log_choose + log_beta(k + a, trials - k + b) - log_beta(a, b))
    return np.asarray(probs / probs.sum())


def brownian_bridge(
    times: ArrayLike, start: float, end: float, sigma: float
) -> tuple[FloatArray, FloatArray]:
    """Mean and covariance, at `times`, of Brownian motion tied down at times 0 and 1."""
    t = np.asarray(times, dtype=float)
    return start + (end - start) * t, sigma**2 * (np.minimum.outer(t, t) - np.outer(t, t))
