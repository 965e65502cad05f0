"""One step of a particle filter, and the estimates that its cloud gives (chapter 14)."""

from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray, IntArray, require_count
from mclab.smc.model import ModelWithDensities, is_missing, require_densities


class Parents(NamedTuple):
    """The cloud that a step set out from. Row i is the parent of the step's particle i."""

    particles: FloatArray
    log_weights: FloatArray  # up to a constant
    ancestors: IntArray | None = None  # the rows of the last step that were copied, if any
    acceptance_rate: float = np.nan  # of the move that followed, if any


class Step(NamedTuple):
    """Weighted particles for x_t given y_0, ..., y_t. The weights sum to 1."""

    t: int
    observation: Any
    parents: Parents | None  # None at t = 0
    particles: FloatArray
    weights: FloatArray
    log_weights: FloatArray  # shifted so that the largest is 0
    ess: float
    log_increment: float  # the logarithm of the estimate of p(y_t | y_0, ..., y_(t-1))

    @property
    def resampled(self) -> bool:
        """Whether the step began by resampling."""
        return self.parents is not None and self.parents.ancestors is not None

    def mean(self) -> Any:
        """The weighted mean of the particles, which is the MMSE estimate."""
        return self.weights.dot(self.particles)

    def quantiles(self, levels: ArrayLike) -> FloatArray:
        """The weighted quantiles of each coordinate, with one row per level."""
        shares = np.asarray(levels, dtype=float)
        return np.asarray(
            np.quantile(self.particles, shares, axis=0, weights=self.weights, method="inverted_cdf")
        )

    def map_estimate(self, model: ModelWithDensities, n_candidates: int = 200) -> Any:
        """The candidate at which the filtering density is highest.

        That is not the heaviest particle, since a weight leaves out how crowded its neighbourhood
        is. The density costs O(n) at each point, so only `n_candidates` particles, spread over the
        cloud in proportion to weight, are tried.
        """
        require_densities(model, "A MAP estimate")
        require_count(n_candidates, "n_candidates", minimum=1)
        comb = (np.arange(n_candidates) + 0.5) / n_candidates
        candidates = self.particles[np.unique(np.searchsorted(self.weights.cumsum(), comb))]
        log_density = self._log_predicted(model, candidates)
        if not is_missing(self.observation):
            log_density = log_density + model.log_observation(self.observation, candidates, self.t)
        return candidates[np.argmax(log_density)].copy()  # a view would keep its array alive

    def _log_predicted(self, model: ModelWithDensities, points: FloatArray) -> FloatArray:
        """The density of x_t before y_t is seen, up to a constant: one term per parent."""
        if self.parents is None:
            return model.log_initial(points)
        previous, log_weights = self.parents.particles, self.parents.log_weights
        n_blocks = min(len(points), 1 + len(points) * len(previous) // 500_000)  # bounds the memory
        terms = (
            log_weights + model.log_transition(block[:, np.newaxis], previous, self.t)
            for block in np.array_split(points, n_blocks)
        )
        return np.concatenate([scipy.special.logsumexp(block, axis=1) for block in terms])
