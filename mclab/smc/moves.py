"""Resample-move: Markov steps that spread out the copies made by resampling (chapter 15).

After resampling, the particles are equally weighted draws from the current posterior. A kernel
that leaves that posterior invariant keeps them so. It needs no warm-up and changes no weight.
Each particle is one chain, so chapter 8's kernels serve as they are.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mclab import mcmc
from mclab.arrays import FloatArray, require_count
from mclab.smc.model import ModelWithDensities, as_series, is_missing, require_densities

# Maps values of x_t, the parent x_(t-1) of each (None at t = 0), y_t and t to log densities.
MoveTarget = Callable[[FloatArray, FloatArray | None, Any, int], FloatArray]
# Maps the same and rng to new values of x_t, and the rate at which moves were accepted.
Move = Callable[
    [FloatArray, FloatArray | None, Any, int, np.random.Generator], tuple[FloatArray, float]
]


def metropolis_move(target: MoveTarget, scale: ArrayLike, n_steps: int = 1) -> Move:
    """The move that gives every particle `n_steps` steps of random-walk Metropolis.

    `target` is from `last_state_target` or `fixed_state_target`, and `scale` is the steps' standard
    deviation. Pass the result to a filter as `move`.
    """
    require_count(n_steps, "n_steps", minimum=1)

    def move(
        particles: FloatArray, parents: FloatArray | None, y: Any, t: int, rng: np.random.Generator
    ) -> tuple[FloatArray, float]:
        kernel = mcmc.random_walk(lambda x: target(x, parents, y, t), scale)
        state, accepted = mcmc.State(particles), 0.0
        for _ in range(n_steps):
            state, info = kernel(state, rng)
            accepted += float(info.accepted.mean())
        return state.position, accepted / n_steps

    return move


def last_state_target(model: ModelWithDensities) -> MoveTarget:
    """The conditional of x_t given the rest of its path: p(x_t | x_(t-1)) p(y_t | x_t)."""
    require_densities(model, "A move")

    def target(x: FloatArray, parents: FloatArray | None, y: Any, t: int) -> FloatArray:
        log_prior = model.log_initial(x) if parents is None else model.log_transition(x, parents, t)
        return log_prior if is_missing(y) else log_prior + model.log_observation(y, x, t)

    return target


def fixed_state_target(model: Any, observations: ArrayLike) -> MoveTarget:
    """For a state that never changes: `log_initial`, plus `log_observation` of y_0, ..., y_t."""
    series = as_series(observations)

    def target(x: FloatArray, parents: FloatArray | None, y: Any, t: int) -> FloatArray:
        if t >= len(series):
            raise ValueError(f"The move needs observation {t}, but was given {len(series)} in all.")
        seen = (s for s in range(t + 1) if not is_missing(series[s]))
        terms = (model.log_observation(series[s], x, s) for s in seen)
        return np.asarray(sum(terms, start=model.log_initial(x)))

    return target
