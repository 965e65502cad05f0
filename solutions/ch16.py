"""Worked answers for chapter 16, Testing a sampler."""

from itertools import permutations

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[np.float64]
Integers = NDArray[np.int64]


def holm_adjust(p_values: Array) -> Array:
    order, k = np.argsort(p_values), len(p_values)
    needed = p_values[order] * np.arange(k, 0, -1)
    adjusted = np.empty(k)
    adjusted[order] = np.maximum.accumulate(needed)  # the earlier ones must be rejected too
    return np.minimum(adjusted, 1)


def exact_p_value(count: int, n: int, prob: float) -> float:
    k = np.arange(n + 1)
    log_choose = special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)
    masses = np.exp(log_choose + k * np.log(prob) + (n - k) * np.log1p(-prob))
    smaller = min(masses[: count + 1].sum(), masses[count:].sum())
    return float(min(1, 2 * smaller))


def calibration_ranks(truths: Array, draws: Array, rng: np.random.Generator) -> Integers:
    below = np.sum(draws < truths[:, np.newaxis], axis=1)
    ties = np.sum(draws == truths[:, np.newaxis], axis=1)
    return np.asarray(below + rng.integers(ties + 1))


def shuffle_p_value(decks: Integers) -> float:
    digits = np.array([64, 16, 4, 1])  # read each order as a number in base 4
    orders = np.array(list(permutations(range(4)))) @ digits
    counts = np.bincount(decks @ digits, minlength=256)[orders]
    n, prob = len(decks), 1 / len(orders)
    # Only the two extreme counts can give the smallest of the 48 one-sided p-values.
    too_few = special.bdtr(counts.min(), n, prob)
    too_many = special.bdtrc(counts.max() - 1, n, prob)
    return float(min(1, 48 * too_few, 48 * too_many))
