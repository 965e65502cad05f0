"""New kernels from old (chapters 8 and 10).

If each of several kernels keeps the target, so does applying them in turn, and so does picking one
at random. A kernel that keeps the conditional distribution of some coordinates, given the rest,
keeps the whole target too.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray, IntArray, probability_vector
from mclab.direct import sample_discrete
from mclab.mcmc.kernel import Gradient, Kernel, LogDensity, State

# Columns of positions shaped (chain, d). A single index gives each chain a scalar.
Block = int | slice | Sequence[int]


class MixtureInfo(NamedTuple):
    """What one step of a `mixture` did."""

    chosen: IntArray  # the index of the kernel that each chain picked
    parts: tuple[Any, ...]  # what each kernel did, or would have done if chosen


def cycle(*kernels: Kernel) -> Kernel:
    """Apply the kernels in turn. The info is the tuple of theirs."""
    if not kernels:
        raise ValueError("A cycle needs at least one kernel.")

    def step(state: State, rng: np.random.Generator) -> tuple[State, tuple[Any, ...]]:
        infos = []
        for kernel in kernels:
            state, info = kernel(state, rng)
            infos.append(info)
        return state, tuple(infos)

    return step


def mixture(*kernels: Kernel, probs: ArrayLike | None = None) -> Kernel:
    """Let each chain pick one of the kernels at random, by default with equal probabilities.

    Chains move together, so a step costs as much as one step of every kernel.
    """
    if not kernels:
        raise ValueError("A mixture needs at least one kernel.")
    k = len(kernels)
    weights = probability_vector(np.full(k, 1 / k) if probs is None else probs)
    if len(weights) != k:
        raise ValueError(f"probs must have one entry per kernel, {k}, not {len(weights)}.")

    def step(state: State, rng: np.random.Generator) -> tuple[State, MixtureInfo]:
        chosen = sample_discrete(weights, len(state.position), rng)
        states, infos = zip(*(kernel(state, rng) for kernel in kernels), strict=True)
        positions, targets, log_densities, gradients = zip(*states, strict=True)

        def pick(options: Sequence[Any]) -> Any:
            known = all(option is not None for option in options)
            return np.stack(options)[chosen, np.arange(len(chosen))] if known else None

        if all(target == targets[0] for target in targets):
            moved = State(pick(positions), targets[0], pick(log_densities), pick(gradients))
        else:
            moved = State(pick(positions))
        return moved, MixtureInfo(chosen, infos)

    return step


def on_block(
    block: Block,
    make_kernel: Callable[..., Kernel],
    log_p: LogDensity,
    grad_log_p: Gradient | None = None,
) -> Kernel:
    """Move only the coordinates in `block`, with the others held where they are.

    `make_kernel` is given their conditional log density, and its gradient if `grad_log_p` is.
    Metropolis inside Gibbs is ``on_block(0, lambda f: random_walk(f, 0.5), log_p)``.
    """

    def step(state: State, rng: np.random.Generator) -> tuple[State, Any]:
        x = state.position

        def conditional(values: FloatArray) -> ArrayLike:
            return log_p(with_block(x, block, values))

        def gradient(values: FloatArray) -> FloatArray:
            assert grad_log_p is not None
            return np.asarray(grad_log_p(with_block(x, block, values)))[:, block]

        kernel = make_kernel(conditional, *([] if grad_log_p is None else [gradient]))
        # The conditional is the joint density, unnormalised, so a known value serves for both.
        known = state.log_density if state.log_p == log_p else None
        moved, info = kernel(State(block_of(x, block), conditional, known), rng)
        known = moved.log_density if moved.log_p is conditional else None
        return State(with_block(x, block, moved.position), log_p, known), info

    return step


def block_of(position: FloatArray, block: Block) -> FloatArray:
    """The coordinates in `block`, for every chain."""
    if position.ndim != 2:
        raise ValueError(f"Blocks need positions of shape (chain, d), not {position.shape}.")
    return position[:, block]


def with_block(position: FloatArray, block: Block, values: ArrayLike) -> FloatArray:
    """A copy of `position` in which the coordinates in `block` are `values`."""
    shape, new = block_of(position, block).shape, np.asarray(values)
    if new.shape != shape and not new.size == np.prod(shape) == len(position):
        raise ValueError(
            f"Block {block} needs values of shape {shape}, a row for each chain, not {new.shape}."
        )
    changed = position.astype(float)
    changed[:, block] = new.reshape(shape)
    return changed
