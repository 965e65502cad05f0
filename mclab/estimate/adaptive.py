"""Adaptive importance sampling (chapter 6).

A weighted sample estimates the target's mean and covariance, and those make a better proposal.
At first one draw may hold nearly all of the weight, and a fit to it would collapse. So the weights
are tempered: raised to a power below 1, which aims part of the way from proposal to target.

One proposal has one mode. It can settle on one mode of the target and never learn of the others.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray, finite_vector, require_count
from mclab.errors import AssumptionError
from mclab.estimate.importance import WeightedSample, importance_sample
from mclab.estimate.weights import effective_sample_size, normalize_log_weights

_ESS_SHARE = 0.1  # of the draws with any weight: how many must count towards a fit


@dataclass(frozen=True)
class StudentProposal:
    """The law of mean + factor @ T, for a standard multivariate Student t vector T."""

    mean: FloatArray
    factor: FloatArray  # lower triangular
    df: int

    def rvs(self, *, size: int, random_state: np.random.Generator) -> FloatArray:
        """Draws of shape (size, d)."""
        standard = self._standard().rvs(size=size, random_state=random_state)
        return np.asarray(self.mean + np.reshape(standard, (size, -1)) @ self.factor.T)

    def logpdf(self, x: FloatArray, /) -> FloatArray:
        """The log density at points of shape (n, d)."""
        standard = scipy.linalg.solve_triangular(self.factor, (x - self.mean).T, lower=True).T
        return np.asarray(self._standard().logpdf(standard) - np.log(np.diag(self.factor)).sum())

    def _standard(self) -> Any:
        # Giving SciPy the whole matrix would fail when coordinates have very different units.
        return scipy.stats.multivariate_t(np.zeros(len(self.mean)), df=self.df)


class Round(NamedTuple):
    """A proposal, its weighted draws, and the power that tempered their weights for a refit."""

    proposal: StudentProposal
    sample: WeightedSample[FloatArray]
    power: float


def adaptive_importance_sample(
    log_p: Callable[[FloatArray], ArrayLike],
    mean: ArrayLike,
    cov: ArrayLike,
    n: int,
    rng: np.random.Generator,
    n_rounds: int = 10,
    df: int = 5,
) -> list[Round]:
    """Refit a Student t proposal, from a first guess at the target's `mean` and `cov`.

    `log_p` maps points of shape (n, d) to n values. Each of `n_rounds` rounds makes n draws, at
    least 20 (d + 1), with `df` degrees of freedom. Returns every round. Estimate from the last
    one's `sample`: its proposal was fixed before it was drawn, so it is an ordinary importance
    sample.
    """
    center, shape = finite_vector(mean, "mean"), np.asarray(cov, dtype=float)
    d = len(center)
    require_count(n, minimum=20 * (d + 1))
    require_count(n_rounds, "n_rounds", minimum=1)
    if shape.shape != (d, d) or not np.allclose(shape, shape.T, atol=1e-8 * np.abs(shape).max()):
        raise ValueError(f"cov must be a symmetric matrix of shape ({d}, {d}).")
    if not df > 2:
        raise ValueError(f"df must exceed 2, or the proposal has no covariance, but is {df}.")
    rounds: list[Round] = []
    for _ in range(n_rounds):
        proposal = StudentProposal(center, _cholesky(shape, len(rounds)), df)
        sample = importance_sample(log_p, proposal, n, rng)
        power, weights = _temper(sample.log_weights)
        rounds.append(Round(proposal, sample, power))
        center = weights @ sample.draws
        deviations = sample.draws - center
        shape = (weights * deviations.T) @ deviations
    return rounds


def _temper(log_weights: FloatArray) -> tuple[float, FloatArray]:
    """Lower the power from 1 until enough draws count. Returns it, and the normalised weights."""
    wanted = _ESS_SHARE * np.isfinite(log_weights).sum()
    power = 1.0
    while True:
        weights = normalize_log_weights(power * log_weights).weights
        if effective_sample_size(weights) >= wanted:
            return power, weights
        power *= 0.8


def _cholesky(shape: FloatArray, rounds_done: int) -> FloatArray:
    try:
        return np.asarray(np.linalg.cholesky(shape), dtype=float)
    except np.linalg.LinAlgError:
        if rounds_done == 0:
            raise ValueError("cov must be positive definite.") from None
        raise AssumptionError(
            f"The proposal collapsed after round {rounds_done}, because too few draws had any "
            "weight. Draw more, or start closer to the target's support."
        ) from None
