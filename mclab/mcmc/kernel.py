"""What a Markov kernel is, and the pieces from which every kernel here is built.

A kernel is a function ``(state, rng) -> (state, info)`` that moves many independent chains by one
step. The first axis of every array counts chains. `info` is a small named tuple that records what
happened, for diagnostics and figures. A kernel never changes an array in place.

A kernel hands `log_p` one position for every chain, in order, even when only some are needed. So
`log_p` may differ from chain to chain, as the conditional density of a block does.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import BoolArray, FloatArray
from mclab.errors import AssumptionError

# Maps positions, one per chain, to one unnormalised log density each; -inf outside the support.
LogDensity = Callable[[FloatArray], ArrayLike]
# Maps positions to the gradients of the log density, in the same shape.
Gradient = Callable[[FloatArray], ArrayLike]


class State(NamedTuple):
    """Where the chains are, and what is already known about the target there.

    `log_density` and `gradient` belong to the function `log_p`, at `position`. A kernel that moves
    without working them out returns ``State(position)``, and one with another `log_p` ignores
    them, so they cannot go stale when kernels take turns.
    """

    position: FloatArray
    log_p: LogDensity | None = None
    log_density: FloatArray | None = None
    gradient: FloatArray | None = None


# Moves every chain by one step, and returns the new state and a record of what happened.
Kernel = Callable[[State, np.random.Generator], tuple[State, Any]]


def evaluate(log_p: LogDensity, position: FloatArray) -> FloatArray:
    """Call `log_p`, and insist on one value per chain."""
    values = np.asarray(log_p(position), dtype=float)
    if values.shape == position.shape[:1]:
        return values
    # SciPy drops the axis of a lone chain, and keeps that of a lone coordinate.
    if values.size == len(position):
        return values.reshape(len(position))
    raise ValueError(
        f"A log density must return one value per chain, but for positions of shape "
        f"{position.shape} it returned shape {values.shape}. The first axis counts chains: "
        "read coordinate i as x[:, i], and sum with axis=-1."
    )


def current_log_density(state: State, log_p: LogDensity) -> FloatArray:
    """The log density where the chains are, from the state if it is known there."""
    if state.log_density is not None and state.log_p == log_p:
        return state.log_density
    values = evaluate(log_p, state.position)
    if not np.isfinite(values).all():
        chain = int(np.flatnonzero(~np.isfinite(values))[0])
        raise AssumptionError(
            f"Chain {chain} is at {state.position[chain]}, where the log density is "
            f"{values[chain]}. Start every chain inside the support, where it is finite."
        )
    return values


def current_gradient(state: State, log_p: LogDensity, grad_log_p: Gradient) -> FloatArray:
    """The gradient of `log_p` where the chains are, from the state if it is known there."""
    if state.gradient is not None and state.log_p == log_p:
        return state.gradient
    gradient = np.asarray(grad_log_p(state.position), dtype=float)
    if gradient.shape != state.position.shape:
        raise ValueError(
            f"The gradient must have the positions' shape, {state.position.shape}, "
            f"not {gradient.shape}."
        )
    return gradient


def accept(log_ratio: FloatArray, rng: np.random.Generator) -> BoolArray:
    """True with probability min(1, exp(log_ratio)), and never where that is NaN."""
    return -rng.standard_exponential(log_ratio.shape) < log_ratio  # the log of a uniform


def acceptance_probability(log_ratio: FloatArray) -> FloatArray:
    """The chance with which `accept` says yes."""
    return np.asarray(np.fmax(np.exp(np.minimum(log_ratio, 0)), 0))


def choose(which: BoolArray, new: FloatArray, old: FloatArray) -> FloatArray:
    """For each chain, its row of `new` where `which` is true and of `old` elsewhere."""
    return np.where(which.reshape((-1,) + (1,) * (new.ndim - 1)), new, old)
