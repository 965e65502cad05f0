"""British coal-mining disasters, 1851 to 1962: when did their rate change?

The first k years have Poisson counts with an early rate, and the rest with a late rate. Both rates
have Exp(1) priors, and k is uniform on 1, ..., 111. A state is a row (early, late, k).

The 191 dates, counted here by calendar year, are from R. G. Jarrett, "A note on the intervals
between coal-mining disasters", Biometrika 66 (1979), 191-193, by way of the data set `coal` in
R's package boot.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray

YEARS = np.arange(1851, 1963)
# fmt: off
COUNTS = np.array([
    4, 5, 4, 1, 0, 4, 3, 4, 0, 6, 3, 3, 4, 0, 2, 6, 3, 3, 5, 4, 5, 3, 1, 4, 4, 1, 5, 5,
    3, 4, 2, 5, 2, 2, 3, 4, 2, 1, 3, 2, 2, 1, 1, 1, 1, 3, 0, 0, 1, 0, 1, 1, 0, 0, 3, 1,
    0, 3, 2, 2, 0, 1, 1, 1, 0, 1, 0, 1, 0, 0, 0, 2, 1, 0, 0, 0, 1, 1, 0, 2, 3, 3, 1, 1,
    2, 1, 1, 1, 1, 2, 3, 3, 0, 0, 0, 1, 4, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0, 1, 0, 1,
])
# fmt: on
EARLY, LATE, CHANGE = 0, 1, 2  # a column of a state
RATES = slice(0, 2)  # the columns of both rates

CHANGES = np.arange(1, len(COUNTS))  # the values that k can take
# For each k, the disasters and the years in the early period and in the late one.
_DISASTERS = np.column_stack([COUNTS.cumsum()[:-1], COUNTS.sum() - COUNTS.cumsum()[:-1]])
_LENGTHS = np.column_stack([CHANGES, len(COUNTS) - CHANGES])


def change_log_weights(counts: ArrayLike, early: ArrayLike, late: ArrayLike) -> FloatArray:
    """log p(k | rates, counts) up to a constant, with k = 1, 2, ... along a new last axis."""
    a, b = (np.asarray(rate, dtype=float)[..., np.newaxis] for rate in (early, late))
    return np.asarray(np.cumsum(np.asarray(counts)[:-1] * np.log(a / b) - (a - b), axis=-1))


def draw_rates(x: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Draws of both rates given k, shaped (n, 2), for states shaped (n, 3)."""
    row = x[:, CHANGE].astype(int) - 1
    return np.asarray(rng.gamma(1 + _DISASTERS[row], 1 / (1 + _LENGTHS[row])))


def draw_change(x: FloatArray, rng: np.random.Generator) -> FloatArray:
    """n draws of k given the rates, for states shaped (n, 3), by inverting each one's own table."""
    log_weights = change_log_weights(COUNTS, x[:, EARLY], x[:, LATE])
    sums = np.exp(log_weights - log_weights.max(axis=1, keepdims=True)).cumsum(axis=1)
    return np.asarray(1.0 + np.sum(sums / sums[:, -1:] <= rng.random((len(x), 1)), axis=1))


def exact_change_probs() -> FloatArray:
    """The posterior probability of each of `CHANGES`, with the rates integrated out."""
    parts = scipy.special.gammaln(1 + _DISASTERS) - (1 + _DISASTERS) * np.log(1 + _LENGTHS)
    return np.asarray(scipy.special.softmax(parts.sum(axis=1)), dtype=float)


def exact_means() -> FloatArray:
    """The posterior mean of each column."""
    return np.asarray(
        exact_change_probs() @ np.column_stack([(1 + _DISASTERS) / (1 + _LENGTHS), CHANGES])
    )
