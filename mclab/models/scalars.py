"""Writing one formula for floats and arrays, without making floats slow.

A plain loop calls a density millions of times on one float. Arithmetic on a NumPy scalar is about
ten times quicker than on an array with no axes, and it overflows to inf in the same way.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def as_numbers(x: ArrayLike) -> Any:
    """One number as a NumPy float, and anything else as an array of floats."""
    return np.float64(x) if isinstance(x, float) else np.asarray(x, dtype=float)[()]


def where(condition: Any, value: Any, otherwise: float) -> Any:
    """`np.where`, except that single numbers give a NumPy float."""
    if isinstance(value, float) and not isinstance(condition, np.ndarray):
        return np.float64(value if condition else otherwise)
    return np.where(condition, value, otherwise)[()]


def at_least(x: Any, floor: float) -> Any:
    """`np.maximum(x, floor)`. NaN stays NaN."""
    if isinstance(x, float):
        return np.float64(floor if x < floor else x)
    return np.maximum(x, floor)
