"""Gibbs sampling (chapter 10).

An update redraws some coordinates from their distribution given all the others. It is a
Metropolis-Hastings step that is always accepted, and has nothing to tune. A `cycle` of updates is
a systematic scan and a `mixture` of them a random scan. Where a conditional cannot be drawn from
directly, use `ars_update`, or any other kernel through `on_block`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray, finite_vector
from mclab.direct import ars_sample
from mclab.direct.gaussian import cholesky_factor
from mclab.errors import AssumptionError
from mclab.mcmc.compose import Block, with_block
from mclab.mcmc.kernel import Kernel, LogDensity, State, current_log_density, evaluate


class GibbsInfo(NamedTuple):
    """What one Gibbs update did."""

    position: FloatArray  # after this update, which in a sweep is a corner of the path


def gibbs_update(
    block: Block, draw: Callable[[FloatArray, np.random.Generator], ArrayLike]
) -> Kernel:
    """The kernel that replaces `block` by ``draw(x, rng)``.

    `draw` is given positions shaped (chain, d). For each row, it returns a draw of the block's
    coordinates given the others.
    """

    def step(state: State, rng: np.random.Generator) -> tuple[State, GibbsInfo]:
        position = with_block(state.position, block, draw(state.position, rng))
        if not np.isfinite(position).all():
            raise AssumptionError(
                f"The draw for block {block} is NaN or infinite. Check its parameters, and that "
                "the chains start inside the support."
            )
        return State(position), GibbsInfo(position)

    return step


def gaussian_update(block: Block, mean: ArrayLike, cov: ArrayLike) -> Kernel:
    """The Gibbs update of `block` when the target is N(mean, cov)."""
    centre = finite_vector(mean, "mean")
    whiten = np.linalg.inv(cholesky_factor(np.asarray(cov, dtype=float), len(centre)))
    precision = whiten.T @ whiten
    inside = np.atleast_1d(np.arange(len(centre))[block])
    # Given the rest, the block's precision is its own part of the precision matrix.
    block_cov = np.linalg.inv(precision[np.ix_(inside, inside)])
    pull, factor = precision[:, inside] @ block_cov, np.linalg.cholesky(block_cov)

    def draw(x: FloatArray, rng: np.random.Generator) -> ArrayLike:
        block_mean: FloatArray = x[:, inside] - (x - centre) @ pull
        return block_mean + rng.standard_normal(block_mean.shape) @ factor.T

    return gibbs_update(block, draw)


def ars_update(
    index: int, log_p: LogDensity, lower: float = -math.inf, upper: float = math.inf
) -> Kernel:
    """The Gibbs update of one coordinate, by adaptive rejection on the joint density `log_p`.

    That must be log-concave in this coordinate. Each chain builds its own hull, so the cost grows
    with the number of chains.
    """

    def draw_one(row: FloatArray, rng: np.random.Generator) -> float:
        def conditional(value: float) -> float:
            return float(evaluate(log_p, with_block(row[np.newaxis], index, value))[0])

        # The draw is exact wherever the hull starts, so it may start from the current value.
        sample = ars_sample(conditional, 1, rng, points=[row[index]], lower=lower, upper=upper)
        return float(sample.draws[0])

    update = gibbs_update(index, lambda x, rng: [draw_one(row, rng) for row in x])

    def step(state: State, rng: np.random.Generator) -> tuple[State, GibbsInfo]:
        current_log_density(state, log_p)  # raises if a chain is outside the support
        return update(state, rng)

    return step
