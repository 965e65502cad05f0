"""Arithmetic on log weights, shared by importance sampling and particle filters.

A weight is a ratio of densities, and can be far too large or too small for a float. So weights
are kept as logarithms, and the largest is subtracted before any is exponentiated. That changes
no ratio between weights, nothing can overflow, and whatever underflows was negligible.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray
from mclab.errors import AssumptionError


class Normalized(NamedTuple):
    """Weights that sum to 1, and the logarithm of the sum that they were divided by."""

    weights: FloatArray
    log_sum: float


def normalize_log_weights(log_weights: ArrayLike) -> Normalized:
    """Exponentiate and normalise a vector of log weights, in which -inf is a weight of zero.

    Raises an `AssumptionError` if one is NaN or +inf, or if all are -inf.
    """
    logs = np.asarray(log_weights, dtype=float)
    if logs.ndim != 1 or logs.size == 0:
        raise ValueError(f"log_weights must be a non-empty 1-D array, but has shape {logs.shape}.")
    largest = float(logs.max())  # NaN if any is NaN
    if not math.isfinite(largest):
        raise AssumptionError(_why_unusable(logs))
    shifted = np.exp(logs - largest)
    total = shifted.sum()
    return Normalized(shifted / total, largest + math.log(total))


def effective_sample_size(weights: ArrayLike) -> float:
    """(sum w)^2 / sum w^2: n for n equal weights, and 1 when one weight holds everything.

    It takes weights, normalised or not, and not their logarithms.
    """
    w = np.asarray(weights, dtype=float)
    if (w < 0).any():
        raise ValueError(
            "weights must not be negative. If these are logarithms, pass "
            "normalize_log_weights(log_weights).weights."
        )
    w = w / w.max(initial=0)  # or the squares of unnormalised weights could overflow or vanish
    return float(w.sum() ** 2 / (w @ w))


def _why_unusable(logs: FloatArray) -> str:
    if np.isnan(logs).any():
        return (
            f"Log weight {np.argmax(np.isnan(logs))} is NaN. Check that each log density returns "
            "-inf, not NaN, outside its support."
        )
    if logs.max() > 0:
        return (
            f"Log weight {np.argmax(logs)} is +inf. Check that the target's density is finite, "
            "and that the proposal's is not zero at its own draws."
        )
    return (
        f"All {len(logs):,} weights are zero: no draw landed where the target has mass. Draw "
        "more, or use a proposal that is closer to the target."
    )
