"""Array types, and the checks on arguments that the algorithms share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def require_count(n: object, name: str = "n", minimum: int = 0) -> None:
    """Raise unless `n` is a whole number of at least `minimum`."""
    if not isinstance(n, int | np.integer) or n < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}, not {n!r}.")


def require_positive(value: float, name: str) -> None:
    """Raise unless `value` is positive and finite."""
    if not 0 < value < np.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}.")


def require_fraction(value: float, name: str) -> None:
    """Raise unless `value` is strictly between 0 and 1."""
    if not 0 < value < 1:
        raise ValueError(f"{name} must be between 0 and 1, not {value}.")


def require_interval(lower: float, upper: float) -> None:
    """Raise unless `lower` is below `upper`. Either may be infinite."""
    if not lower < upper:
        raise ValueError(f"lower must be below upper, but they are {lower} and {upper}.")


def finite_vector(values: ArrayLike, name: str) -> FloatArray:
    """Return `values` as a non-empty, one-dimensional array of finite floats, or raise."""
    vector = np.asarray(values, dtype=float)
    if vector.ndim != 1 or vector.size == 0:
        raise ValueError(f"{name} must be a non-empty 1-D array, but has shape {vector.shape}.")
    if not np.isfinite(vector).all():
        index = np.flatnonzero(~np.isfinite(vector))[0]
        raise ValueError(f"{name} must be finite, but {name}[{index}] is {vector[index]}.")
    return vector


def probability_vector(probs: ArrayLike, name: str = "probs") -> FloatArray:
    """Return `probs` as an array, or raise unless it is non-negative and sums to 1."""
    vector = finite_vector(probs, name)
    if (vector < 0).any():
        raise ValueError(f"{name} must not be negative, but holds {vector.min()}.")
    if abs(vector.sum() - 1) > 1e-6:
        raise ValueError(f"{name} must sum to 1, not {vector.sum():.7g}: divide by the sum.")
    return vector
