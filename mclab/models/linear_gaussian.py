"""Linear Gaussian state-space models, which the Kalman filter solves exactly.

Each is a `ModelWithDensities`, a `Simulator` and a `LinearModel`, as `mclab.smc` describes them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray
from mclab.models.noise import add_noise, log_normal
from mclab.models.state_space import GaussianSteps, as_states
from mclab.smc.kalman import Matrices, log_gaussian


@dataclass(frozen=True)
class LocalLevel(GaussianSteps):
    """A random walk with steps N(0, step_sd^2), observed with noise N(0, noise_sd^2)."""

    step_sd: float
    noise_sd: float
    initial_mean: float = 0.0
    initial_sd: float = 1.0

    def start(self) -> tuple[float, float]:
        return self.initial_mean, self.initial_sd

    def drift(self, x: Any, t: int) -> Any:
        return x

    def log_observation(self, y: Any, x: Any, t: int) -> Any:
        return log_normal(y, as_states(x), self.noise_sd)

    def sample_observation(self, x: FloatArray, t: int, rng: np.random.Generator) -> Any:
        return add_noise(x, self.noise_sd, rng)

    def matrices(self) -> Matrices:
        spreads = np.reshape([self.initial_sd, self.step_sd, self.noise_sd], (3, 1, 1))
        initial_cov, step_cov, noise_cov = np.square(spreads, dtype=float)
        mean = np.array(self.initial_mean, dtype=float)
        return Matrices(mean, initial_cov, np.eye(1), step_cov, np.eye(1), noise_cov)


class LinearGaussian:
    """x_t = transition @ x_(t-1) + noise and y_t = observation @ x_t + noise, for vector states.

    The state's covariances may be singular, unless its densities are needed. An observation may
    be partly NaN.
    """

    def __init__(
        self,
        initial_mean: ArrayLike,
        initial_cov: ArrayLike,
        transition: ArrayLike,
        transition_cov: ArrayLike,
        observation: ArrayLike,
        observation_cov: ArrayLike,
    ) -> None:
        given = initial_cov, transition, transition_cov, observation, observation_cov
        self._system = system = Matrices(
            np.array(initial_mean, dtype=float, ndmin=1),
            *(np.array(matrix, dtype=float, ndmin=2) for matrix in given),
        )
        d, k = len(system.initial_mean), len(system.observation)
        shapes = (d,), (d, d), (d, d), (d, d), (k, d), (k, k)
        for name, matrix, shape in zip(system._fields, system, shapes, strict=True):
            if matrix.shape != shape or not np.isfinite(matrix).all():
                raise ValueError(
                    f"{name} must be finite with shape {shape}, not {matrix.tolist()}."
                )
        self._initial_root = _square_root(system.initial_cov, "initial_cov")
        self._step_root = _square_root(system.transition_cov, "transition_cov")
        self._noise_root = _square_root(system.observation_cov, "observation_cov")

    def matrices(self) -> Matrices:
        return self._system

    def sample_initial(self, n: int, rng: np.random.Generator) -> FloatArray:
        return _perturb(np.tile(self._system.initial_mean, (n, 1)), self._initial_root, rng)

    def sample_transition(self, x: FloatArray, t: int, rng: np.random.Generator) -> FloatArray:
        return _perturb(x @ self._system.transition.T, self._step_root, rng)

    def sample_observation(self, x: FloatArray, t: int, rng: np.random.Generator) -> FloatArray:
        return _perturb(x @ self._system.observation.T, self._noise_root, rng)

    def log_initial(self, x: FloatArray) -> FloatArray:
        return log_gaussian(x - self._system.initial_mean, self._system.initial_cov)

    def log_transition(self, x: FloatArray, previous: FloatArray, t: int) -> FloatArray:
        return log_gaussian(x - previous @ self._system.transition.T, self._system.transition_cov)

    def log_observation(self, y: Any, x: FloatArray, t: int) -> FloatArray:
        values, sensor, noise_cov = self._system.observed(y)
        return log_gaussian(values - x @ sensor.T, noise_cov)


def _square_root(cov: FloatArray, name: str) -> FloatArray:
    """A matrix R with R @ R.T = cov. Unlike a Cholesky factor, it exists if cov is singular."""
    variances, directions = np.linalg.eigh(cov)
    round_off = 1e-10 * np.abs(cov).max()
    if np.abs(cov - cov.T).max() > round_off or variances.min() < -round_off:
        raise ValueError(f"{name} must be symmetric and positive semi-definite.")
    return np.asarray(directions * np.sqrt(np.maximum(variances, 0)))


def _perturb(means: FloatArray, root: FloatArray, rng: np.random.Generator) -> FloatArray:
    return means + rng.standard_normal(means.shape) @ root.T
