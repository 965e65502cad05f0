"""Densities, proposals and integrands for the exercises of chapters 6 and 7, and a loan book.

The densities and integrands are called with a float or an array, and work element by element.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray
from mclab.models.noise import log_normal
from mclab.models.scalars import as_numbers, at_least, where


@dataclass(frozen=True)
class NormalLogPdf:
    """The log density of N(mean, sd^2)."""

    mean: float
    sd: float

    def __call__(self, x: ArrayLike) -> Any:
        return log_normal(as_numbers(x), self.mean, self.sd)


@dataclass(frozen=True)
class ExponentialLogPdf:
    """The log of rate * exp(-rate * x), and -inf for negative x."""

    rate: float

    def __call__(self, x: ArrayLike) -> Any:
        points = as_numbers(x)
        return where(points >= 0, math.log(self.rate) - self.rate * points, -np.inf)


@dataclass(frozen=True)
class NormalDraws:
    """A sampler of N(mean, sd^2), which gives one draw, or an array of `size` draws."""

    mean: float
    sd: float

    def __call__(self, rng: np.random.Generator, size: Any = None) -> Any:
        return rng.normal(self.mean, self.sd, size)


@dataclass(frozen=True)
class Parabola:
    """constant + linear x + square x^2."""

    constant: float
    linear: float
    square: float

    def __call__(self, x: ArrayLike) -> Any:
        points = as_numbers(x)
        return self.constant + points * (self.linear + points * self.square)


@dataclass(frozen=True)
class Exceeds:
    """1 above `level`, and 0 elsewhere."""

    level: float

    def __call__(self, x: ArrayLike) -> Any:
        return where(as_numbers(x) > self.level, 1.0, 0.0)


@dataclass(frozen=True)
class Payout:
    """What an insurer pays on a claim x: the part of it above `deductible`."""

    deductible: float

    def __call__(self, x: ArrayLike) -> Any:
        return at_least(as_numbers(x) - self.deductible, 0)


def total_loss_probs(probs: ArrayLike, losses: ArrayLike) -> FloatArray:
    """P(total = 0), P(total = 1), ... when whole loss j occurs independently with `probs[j]`."""
    total = np.ones(1)
    for p, loss in zip(np.ravel(probs), np.ravel(losses), strict=True):
        total = (1 - p) * np.pad(total, (0, loss)) + p * np.pad(total, (loss, 0))
    return total
