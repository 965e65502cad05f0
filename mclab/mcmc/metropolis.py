"""Metropolis-Hastings (chapter 8).

From x, propose y from q(y | x), and move there with probability

    min(1, p(y) q(x | y) / (p(x) q(y | x))).

Otherwise stay, and count x again. Only ratios of p appear, so it need not be normalised.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import BoolArray, FloatArray
from mclab.direct.distribution import Distribution
from mclab.direct.gaussian import cholesky_factor
from mclab.mcmc.kernel import (
    Kernel,
    LogDensity,
    State,
    accept,
    acceptance_probability,
    choose,
    current_log_density,
    evaluate,
)

# Maps (x, rng) to a proposal for each row of x.
Propose = Callable[[FloatArray, np.random.Generator], ArrayLike]
# Maps (to, frm) to the log density of proposing each row of `to` from that of `frm`.
LogProposalDensity = Callable[[FloatArray, FloatArray], ArrayLike]


class MetropolisInfo(NamedTuple):
    """What one Metropolis-Hastings step did, with a row for each chain."""

    proposal: FloatArray
    log_ratio: FloatArray  # the log of p(y) q(x | y) / (p(x) q(y | x))
    accepted: BoolArray

    @property
    def acceptance_probability(self) -> FloatArray:
        """The chance that each proposal had of being accepted."""
        return acceptance_probability(self.log_ratio)


def metropolis_hastings(
    log_p: LogDensity, propose: Propose, log_q: LogProposalDensity | None = None
) -> Kernel:
    """The kernel for ``propose(x, rng)``, whose log density is ``log_q(to, frm)``.

    Both take a row for each chain. Leave out `log_q` only if the proposal is symmetric. The info is
    a `MetropolisInfo`.

    A proposal at which `log_p` is not finite is rejected. `log_p` is evaluated once at each
    proposal and never again, so it may be the log of an unbiased estimate, provided that no kernel
    with another `log_p` runs in between.
    """

    def step(state: State, rng: np.random.Generator) -> tuple[State, MetropolisInfo]:
        x, log_p_x = state.position, current_log_density(state, log_p)
        y = np.asarray(propose(x, rng), dtype=float)
        if y.shape != x.shape:
            raise ValueError(f"propose must return the shape of x, {x.shape}, not {y.shape}.")
        log_p_y = evaluate(log_p, y)
        log_ratio = np.where(np.isfinite(log_p_y), log_p_y - log_p_x, -np.inf)
        if log_q is not None:
            back, forth = evaluate(lambda x: log_q(x, y), x), evaluate(lambda y: log_q(y, x), y)
            with np.errstate(invalid="ignore"):
                log_ratio += back - forth
        accepted = accept(log_ratio, rng)
        moved = State(choose(accepted, y, x), log_p, np.where(accepted, log_p_y, log_p_x))
        return moved, MetropolisInfo(y, log_ratio, accepted)

    return step


def random_walk(log_p: LogDensity, scale: ArrayLike = 1.0, cov: ArrayLike | None = None) -> Kernel:
    """The Metropolis kernel whose steps are Gaussian, with standard deviation `scale`.

    `scale` is one number, or one per coordinate. With `cov`, the steps are `scale` times draws from
    N(0, cov).
    """
    size = np.asarray(scale, dtype=float)
    if not np.all((size > 0) & np.isfinite(size)):
        raise ValueError(f"scale must be positive and finite, not {size}.")
    factor = (
        None if cov is None else cholesky_factor(np.asarray(cov, float), len(np.atleast_1d(cov)))
    )

    def propose(x: FloatArray, rng: np.random.Generator) -> FloatArray:
        # With one number per chain, the last axis counts chains, which must stay independent.
        if factor is not None and len(factor) != (x.shape[-1] if x.ndim > 1 else 1):
            raise ValueError(
                f"cov has shape {factor.shape}, which does not fit positions of shape {x.shape}. "
                "The first axis counts chains."
            )
        noise = rng.standard_normal(x.shape)
        if factor is not None:
            noise = (noise.reshape(-1, len(factor)) @ factor.T).reshape(x.shape)
        steps: FloatArray = size * noise
        return x + steps

    return metropolis_hastings(log_p, propose)


def independence(log_p: LogDensity, proposal: Distribution) -> Kernel:
    """The Metropolis-Hastings kernel that proposes from one fixed distribution.

    Its tails should be at least as heavy as the target's.
    """

    def propose(x: FloatArray, rng: np.random.Generator) -> FloatArray:
        draws: FloatArray = np.reshape(proposal.rvs(size=len(x), random_state=rng), x.shape)
        return draws

    return metropolis_hastings(log_p, propose, lambda to, frm: proposal.logpdf(to))
