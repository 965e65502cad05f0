"""Proposals that look at the observation before they place a particle (chapter 15).

A guided filter draws x_t from q(x_t | x_(t-1), y_t), and multiplies the weight by
p(y_t | x_t) p(x_t | x_(t-1)) / q. Any q will do that covers the numerator. The optimal one is
proportional to it, so that the weight does not depend on where the particle lands.
"""

from typing import Any, Protocol

import numpy as np

from mclab.arrays import FloatArray
from mclab.smc.kalman import LinearModel, density_factor, log_gaussian, measurement_update


class Proposal(Protocol):
    """Each method returns its draws, and the log density of each under the proposal."""

    def propose_initial(
        self, y: Any, n: int, rng: np.random.Generator, /
    ) -> tuple[FloatArray, FloatArray]:
        """n draws of x_0."""

    def propose(
        self, previous: FloatArray, y: Any, t: int, rng: np.random.Generator, /
    ) -> tuple[FloatArray, FloatArray]:
        """One draw of x_t for each of the given values of x_(t-1)."""


class OptimalProposal:
    """p(x_t | x_(t-1), y_t) for a linear Gaussian model: a Kalman update of every particle."""

    def __init__(self, model: LinearModel) -> None:
        self._system = model.matrices()

    def propose_initial(
        self, y: Any, n: int, rng: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """n draws of x_0 given y_0, and their log densities."""
        means = np.tile(self._system.initial_mean, (n, 1))
        return self._draw(means, self._system.initial_cov, y, rng)

    def propose(
        self, previous: FloatArray, y: Any, t: int, rng: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """One draw of x_t given y_t for each value of x_(t-1), and their log densities."""
        means = previous.reshape(len(previous), -1) @ self._system.transition.T
        return self._draw(means, self._system.transition_cov, y, rng)

    def _draw(
        self, means: FloatArray, cov: FloatArray, y: Any, rng: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        means, cov, _ = measurement_update(self._system, means, cov, y)
        noise = rng.standard_normal(means.shape) @ density_factor(cov).T
        particles = (means + noise).reshape(len(means), *self._system.initial_mean.shape)
        return particles, log_gaussian(noise, cov)
