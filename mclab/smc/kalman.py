"""The Kalman filter: the exact answer for a linear Gaussian model (chapter 14).

A linear map of a Gaussian is Gaussian, and so is a Gaussian conditioned on a linear measurement.
So the time update and the measurement update need only carry a mean and a covariance.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray
from mclab.errors import AssumptionError
from mclab.smc.model import as_series


class Matrices(NamedTuple):
    """x_t = transition @ x_(t-1) + noise, and y_t = observation @ x_t + noise."""

    initial_mean: FloatArray  # has the shape of one state: () or (d,)
    initial_cov: FloatArray
    transition: FloatArray
    transition_cov: FloatArray
    observation: FloatArray
    observation_cov: FloatArray

    def observed(self, y: Any) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The entries of y that are not NaN, with their observation matrix and covariance."""
        values = np.atleast_1d(np.asarray(y, dtype=float))
        if values.shape != (k := len(self.observation),):
            raise ValueError(f"Each observation must have {k} entries, not shape {values.shape}.")
        if (seen := ~np.isnan(values)).all():
            return values, self.observation, self.observation_cov
        return values[seen], self.observation[seen], self.observation_cov[np.ix_(seen, seen)]


class LinearModel(Protocol):
    """A linear Gaussian model, such as `LocalLevel` or `LinearGaussian` in `mclab.models`."""

    def matrices(self) -> Matrices:
        """The matrices that define it, which are the same at every time step."""


class KalmanResult(NamedTuple):
    """The law of x_t given y_0, ..., y_t for each t, and the log density of the whole series.

    Shapes are (time, d) and (time, d, d). For a scalar state, both are (time,).
    """

    means: FloatArray
    covariances: FloatArray
    log_likelihood: float


def kalman_filter(model: LinearModel, observations: ArrayLike) -> KalmanResult:
    """The mean and covariance of x_t given y_0, ..., y_t, for each t. NaN marks a gap."""
    system = model.matrices()
    mean, cov = np.atleast_1d(system.initial_mean), system.initial_cov
    means, covariances, log_likelihood = [], [], 0.0
    for t, y in enumerate(as_series(observations)):
        if t > 0:
            mean = system.transition @ mean
            cov = system.transition @ cov @ system.transition.T + system.transition_cov
        mean, cov, log_increment = measurement_update(system, mean, cov, y)
        log_likelihood += float(log_increment)
        means.append(mean)
        covariances.append(cov)
    shape = system.initial_mean.shape
    return KalmanResult(
        np.reshape(means, (-1, *shape)), np.reshape(covariances, (-1, *shape * 2)), log_likelihood
    )


def measurement_update(
    system: Matrices, mean: FloatArray, cov: FloatArray, y: Any
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Condition N(mean, cov) on y: the new mean and covariance, and the log density of y.

    `mean` may hold several rows that share one covariance.
    """
    values, sensor, noise_cov = system.observed(y)
    surprise = values - mean @ sensor.T
    surprise_cov = sensor @ cov @ sensor.T + noise_cov
    log_density = log_gaussian(surprise, surprise_cov)
    gain = np.linalg.solve(surprise_cov, sensor @ cov).T
    kept = np.eye(len(cov)) - gain @ sensor
    # Equal to kept @ cov, but as a sum of squares it stays positive under round-off.
    new_cov = kept @ cov @ kept.T + gain @ noise_cov @ gain.T
    return mean + surprise @ gain.T, new_cov, log_density


def log_gaussian(deviations: FloatArray, cov: FloatArray) -> FloatArray:
    """The log density of N(0, cov) at each vector along the last axis."""
    factor = density_factor(cov)
    squares = np.square(deviations @ np.linalg.inv(factor).T).sum(axis=-1)
    return np.asarray(-0.5 * squares - np.log(np.sqrt(2 * np.pi) * factor.diagonal()).sum())


def density_factor(cov: FloatArray) -> FloatArray:
    """The Cholesky factor of a symmetric `cov`, which exists if N(0, cov) has a density."""
    try:
        return np.asarray(np.linalg.cholesky(cov), dtype=float)
    except np.linalg.LinAlgError:
        raise AssumptionError(
            f"A Gaussian has no density unless its covariance is positive definite, unlike "
            f"{cov.tolist()}. Give every direction some noise."
        ) from None
