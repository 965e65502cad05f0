"""What a filter needs to know about a state-space model (chapter 14).

A hidden state x_0, x_1, ... is a Markov chain, and each observation y_t depends on x_t alone.
Every method works on many states at once: an array of shape (n,) if the state is a number, and
(n, d) if it is a vector. A model is any object with these methods; it need inherit nothing.
"""

import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray, require_count


class StateSpaceModel(Protocol):
    """Enough for the bootstrap filter. No method may change its arguments."""

    def sample_initial(self, n: int, rng: np.random.Generator, /) -> FloatArray:
        """n independent draws of x_0."""

    def sample_transition(self, x: FloatArray, t: int, rng: np.random.Generator, /) -> FloatArray:
        """One draw of x_t for each of the given values of x_(t-1)."""

    def log_observation(self, y: Any, x: FloatArray, t: int, /) -> FloatArray:
        """The log density of y_t = y under each of the given values of x_t."""


class ModelWithDensities(StateSpaceModel, Protocol):
    """Needed for proposals, moves, MAP estimates and the point-mass filter."""

    def log_initial(self, x: FloatArray, /) -> FloatArray:
        """The log density of x_0."""

    def log_transition(self, x: FloatArray, previous: FloatArray, t: int, /) -> FloatArray:
        """The log density of x_t = x given x_(t-1) = previous. The two broadcast together."""


class Simulator(StateSpaceModel, Protocol):
    """Needed by `simulate`, which makes up observations."""

    def sample_observation(self, x: FloatArray, t: int, rng: np.random.Generator, /) -> FloatArray:
        """One draw of y_t for each of the given values of x_t."""


def simulate(
    model: Simulator, n_steps: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """One path of states and its observations, with time along the first axis."""
    require_count(n_steps, "n_steps", minimum=1)
    states = [model.sample_initial(1, rng)]
    for t in range(1, n_steps):
        states.append(model.sample_transition(states[-1], t, rng))
    observations = [model.sample_observation(x, t, rng) for t, x in enumerate(states)]
    return np.concatenate(states), np.concatenate(observations)


def as_series(observations: ArrayLike) -> FloatArray:
    """Return the observations as floats with time along the first axis, or raise."""
    series = np.asarray(observations, dtype=float)
    if series.ndim == 0 or series.size == 0:
        raise ValueError("observations must hold at least one time step, along the first axis.")
    if np.isinf(series).any():
        t = np.argwhere(np.isinf(series))[0, 0]
        raise ValueError(f"The observation at time step {t} is infinite. Mark a gap with NaN.")
    return series


def is_missing(y: Any) -> bool:
    """Whether nothing at all was observed. A vector that is only partly NaN is not missing."""
    return math.isnan(y) if isinstance(y, float) else bool(np.isnan(y).all())


def require_densities(model: object, purpose: str) -> None:
    """Raise a `TypeError` that names `purpose`, unless `model` is a `ModelWithDensities`."""
    for method in ("log_initial", "log_transition"):
        if not hasattr(model, method):
            raise TypeError(f"{purpose} needs the model to have a `{method}` method.")
