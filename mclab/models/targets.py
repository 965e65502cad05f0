"""Targets for Markov chains: correlated, bounded and two-mode, each with exact draws.

Calling a target gives its unnormalised log density, plus `offset`. The `Scalar` ones take a number
or any array of numbers. The others take one point of shape (d,) or points of shape (..., d), and
can also draw one coordinate given the rest. Single points have a quick path, for plain loops.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray
from mclab.models.scalars import as_numbers


class Target(Protocol):
    """What every target in this module can do."""

    def __call__(self, x: ArrayLike) -> Any:
        """The unnormalised log density, which is -inf outside the support."""

    def gradient(self, x: ArrayLike) -> Any:
        """The gradient of the log density. Outside the support, its formula is carried on."""

    def sample(self, n: int, rng: np.random.Generator) -> FloatArray:
        """n exact, independent draws, one per row."""


@dataclass(frozen=True)
class Correlated:
    """A Gaussian in len(sd) dimensions. Coordinates i and j have correlation rho^|i - j|."""

    rho: float = 0.9
    mean: tuple[float, ...] = (0.0, 0.0)
    sd: tuple[float, ...] = (1.0, 1.0)
    offset: float = 0.0

    @cached_property
    def cov(self) -> FloatArray:
        """The covariance matrix."""
        index = np.arange(len(self.sd))
        return np.asarray(np.outer(self.sd, self.sd) * self.rho ** abs(index[:, None] - index))

    @cached_property
    def _precision(self) -> FloatArray:
        return np.asarray(np.linalg.inv(self.cov), dtype=float)

    @cached_property
    def _centre(self) -> FloatArray:
        return np.array(self.mean, dtype=float)

    def __call__(self, x: ArrayLike) -> Any:
        z = _points(x, len(self.sd)) - self._centre
        pull = z.dot(self._precision)
        return self.offset - 0.5 * (z.dot(pull) if z.ndim == 1 else np.vecdot(z, pull))

    def gradient(self, x: ArrayLike) -> Any:
        return (self._centre - _points(x, len(self.sd))).dot(self._precision)

    def sample(self, n: int, rng: np.random.Generator) -> FloatArray:
        noise = rng.standard_normal((n, len(self.sd)))
        return self._centre + noise @ np.linalg.cholesky(self.cov).T

    def sample_conditional(self, i: int, x: FloatArray, rng: np.random.Generator) -> FloatArray:
        """A draw of coordinate i given the rest, for each row of x."""
        variance = 1 / self._precision[i, i]
        return np.asarray(rng.normal(x[:, i] + variance * self.gradient(x)[:, i], variance**0.5))


@dataclass(frozen=True)
class Triangle:
    """A Dirichlet law: density x^(a - 1) y^(b - 1) (1 - x - y)^(c - 1) where all are positive."""

    a: float = 2.0
    b: float = 3.0
    c: float = 2.0
    offset: float = 0.0

    def __call__(self, x: ArrayLike) -> Any:
        u, v = _coordinates(x)
        w = 1 - u - v
        logs = _log_power(u, self.a - 1) + _log_power(v, self.b - 1) + _log_power(w, self.c - 1)
        return self.offset + logs

    def gradient(self, x: ArrayLike) -> Any:
        point = _points(x, 2)
        with np.errstate(divide="ignore", invalid="ignore"):
            rest = (self.c - 1) / (1 - point[..., :1] - point[..., 1:])
            return (self.a - 1, self.b - 1) / point - rest

    def sample(self, n: int, rng: np.random.Generator) -> FloatArray:
        return rng.dirichlet([self.a, self.b, self.c], n)[:, :2]

    def sample_conditional(self, i: int, x: FloatArray, rng: np.random.Generator) -> FloatArray:
        """A draw of coordinate i given the rest, for each row of x."""
        return (1 - x[:, 1 - i]) * rng.beta((self.a, self.b)[i], self.c, len(x))


@dataclass(frozen=True)
class TwoModes:
    """Round Gaussians at (-c, -c) and (c, c), for c = `centre`. The first has mass `weight`."""

    centre: float = 1.2
    weight: float = 0.35
    sd: tuple[float, float] = (0.5, 0.7)
    offset: float = 0.0

    def __call__(self, x: ArrayLike) -> Any:
        u, v = _coordinates(x)
        first, second = self._log_parts(u, v)
        return self.offset + _log_add(first, second)

    def gradient(self, x: ArrayLike) -> Any:
        point = _points(x, 2)
        means = -self.centre, self.centre
        if point.ndim == 1:
            pair = point.tolist()
            first, second = self._log_parts(*pair)
            return np.array([_mixture_slope(u, first - second, means, self.sd) for u in pair])
        first, second = self._log_parts(point[..., :1], point[..., 1:])
        return _mixture_slope(point, first - second, means, self.sd)

    def sample(self, n: int, rng: np.random.Generator) -> FloatArray:
        return self._draw(rng.random((n, 1)) < self.weight, rng.standard_normal((n, 2)))

    def sample_conditional(self, i: int, x: FloatArray, rng: np.random.Generator) -> FloatArray:
        """A draw of coordinate i given the rest, for each row of x."""
        marginal = ScalarMixture((-self.centre, self.centre), self.sd, self.weight)
        first, second = marginal.log_parts(x[:, 1 - i])
        in_first = rng.logistic(size=len(x)) < first - second
        return self._draw(in_first, rng.standard_normal(len(x)))

    def _draw(self, in_first: Any, noise: FloatArray) -> FloatArray:
        return np.where(
            in_first, self.sd[0] * noise - self.centre, self.sd[1] * noise + self.centre
        )

    def _log_parts(self, u: Any, v: Any) -> tuple[Any, Any]:
        c, (s, t) = self.centre, self.sd
        return (
            math.log(self.weight / s**2) - (_square(u + c) + _square(v + c)) / (2 * s**2),
            math.log((1 - self.weight) / t**2) - (_square(u - c) + _square(v - c)) / (2 * t**2),
        )


@dataclass(frozen=True)
class ScalarNormal:
    """N(mean, sd^2)."""

    mean: float = 0.0
    sd: float = 1.0
    offset: float = 0.0

    def __call__(self, x: ArrayLike) -> Any:
        return self.offset - 0.5 * _square((as_numbers(x) - self.mean) / self.sd)

    def gradient(self, x: ArrayLike) -> Any:
        return (self.mean - as_numbers(x)) / self.sd**2

    def sample(self, n: int, rng: np.random.Generator) -> FloatArray:
        return rng.normal(self.mean, self.sd, n)


@dataclass(frozen=True)
class ScalarGamma:
    """Density x^(shape - 1) exp(-rate x) for positive x."""

    shape: float = 3.0
    rate: float = 1.0
    offset: float = 0.0

    def __call__(self, x: ArrayLike) -> Any:
        value = as_numbers(x)
        return self.offset + _log_power(value, self.shape - 1) - self.rate * abs(value)

    def gradient(self, x: ArrayLike) -> Any:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.divide(self.shape - 1, x) - self.rate

    def sample(self, n: int, rng: np.random.Generator) -> FloatArray:
        return rng.gamma(self.shape, 1 / self.rate, n)


@dataclass(frozen=True)
class ScalarBeta:
    """Density x^(a - 1) (1 - x)^(b - 1) between 0 and 1."""

    a: float = 2.0
    b: float = 3.0
    offset: float = 0.0

    def __call__(self, x: ArrayLike) -> Any:
        value = as_numbers(x)
        return self.offset + _log_power(value, self.a - 1) + _log_power(1 - value, self.b - 1)

    def gradient(self, x: ArrayLike) -> Any:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.divide(self.a - 1, x) - np.divide(self.b - 1, 1 - as_numbers(x))

    def sample(self, n: int, rng: np.random.Generator) -> FloatArray:
        return rng.beta(self.a, self.b, n)


@dataclass(frozen=True)
class ScalarMixture:
    """Two Gaussians, of which the first has mass `weight`."""

    means: tuple[float, float] = (-2.0, 2.0)
    sd: tuple[float, float] = (0.5, 1.0)
    weight: float = 0.4
    offset: float = 0.0

    def __call__(self, x: ArrayLike) -> Any:
        value = float(x) if isinstance(x, float) else as_numbers(x)
        return self.offset + _log_add(*self.log_parts(value))

    def gradient(self, x: ArrayLike) -> Any:
        value = as_numbers(x)
        first, second = self.log_parts(value)
        return _mixture_slope(value, first - second, self.means, self.sd)

    def sample(self, n: int, rng: np.random.Generator) -> FloatArray:
        part = (rng.random(n) >= self.weight).astype(int)
        return rng.normal(np.take(self.means, part), np.take(self.sd, part))

    def log_parts(self, x: Any) -> tuple[Any, Any]:
        """The logs of the two weighted densities, each times sqrt(2 pi)."""
        (a, b), (s, t) = self.means, self.sd
        return (
            math.log(self.weight / s) - 0.5 * _square((x - a) / s),
            math.log((1 - self.weight) / t) - 0.5 * _square((x - b) / t),
        )


@dataclass(frozen=True)
class GradientOf:
    """A target's gradient, as a function that can be handed to an answer."""

    target: Target

    def __call__(self, x: ArrayLike) -> Any:
        return self.target.gradient(x)


@dataclass(frozen=True)
class ExactDraws:
    """n exact draws, to be indexed like an array. Unlike an array, it is short to write down."""

    target: Target
    n: int
    seed: int

    @cached_property
    def array(self) -> FloatArray:
        """The draws, which are made on first use."""
        return self.target.sample(self.n, np.random.default_rng(self.seed))

    def __getitem__(self, index: Any) -> Any:
        return self.array[index]


def _points(x: ArrayLike, d: int) -> FloatArray:
    points = np.asarray(x, dtype=float)
    if points.ndim and points.shape[-1] == d:
        return points
    if d == 1:
        return points[..., np.newaxis]
    raise ValueError(f"this target takes shape ({d},) or (n, {d}), not {points.shape}")


def _coordinates(x: ArrayLike) -> Any:
    points = _points(x, 2)
    return points.tolist() if points.ndim == 1 else (points[..., 0], points[..., 1])


def _square(x: Any) -> Any:
    return x * x  # a Python float's x**2 raises on overflow


def _log_power(x: Any, power: float) -> Any:
    """The log of x^power for positive x, and -inf elsewhere."""
    if isinstance(x, float):
        return np.float64(power * math.log(x) if x > 0 else -math.inf)
    return np.where(x > 0, power * np.log(np.where(x > 0, x, 1)), -np.inf)[()]


def _log_add(a: Any, b: Any) -> Any:
    if isinstance(a, float) and math.isfinite(a - b):
        return np.float64((a if a > b else b) + math.log1p(math.exp(-abs(a - b))))
    return np.logaddexp(a, b)


def _mixture_slope(
    x: Any, log_odds: Any, means: tuple[float, float], sd: tuple[float, float]
) -> Any:
    share = scipy.special.expit(log_odds)
    return share * (means[0] - x) / sd[0] ** 2 + (1 - share) * (means[1] - x) / sd[1] ** 2
