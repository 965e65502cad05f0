"""The eight schools, a small hierarchical model whose posterior is shaped like a funnel.

Each school measured the effect of coaching on test scores, with a known standard error. The data
are from Rubin, "Estimation in Parallel Randomized Experiments" (1981). The model is

    mu ~ N(0, 5^2),  tau ~ half-Cauchy(5),  theta_j ~ N(mu, tau^2),  y_j ~ N(theta_j, sd_j^2).

Both targets here work with log tau, so that every point is allowed, and include the Jacobian of
that change. They take one point of shape (10,) or points of shape (n, 10).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray

EFFECTS = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
STANDARD_ERRORS = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])
PRIOR_SCALE = 5.0  # of mu and of tau

# Columns, to go with parameters that have a row for each school and a column for each point.
_Y = EFFECTS[:, np.newaxis]
_PRECISION = STANDARD_ERRORS[:, np.newaxis] ** -2
# On arrays this small, a matrix product is quicker than broadcasting or than `sum`.
_DIAGONAL_PRECISION, _ONES = np.diag(_PRECISION.ravel()), np.ones(8)


class CentredSchools:
    """The posterior of (mu, log tau, theta_1, ..., theta_8)."""

    d = 10

    def log_p(self, x: ArrayLike) -> FloatArray:
        """The unnormalised log density at each point."""
        mu, log_tau, theta = _parameters(x)
        tau = np.exp(log_tau)
        squares = ((theta - mu) / tau) ** 2 + _PRECISION * (_Y - theta) ** 2
        total = _log_hyperprior(mu, log_tau, tau) - 8 * log_tau - squares.sum(axis=0) / 2
        return np.reshape(total, np.shape(x)[:-1])

    def grad_log_p(self, x: ArrayLike) -> FloatArray:
        """Its gradient, in the shape of x."""
        mu, log_tau, theta = _parameters(x)
        tau = np.exp(log_tau)
        pull = (theta - mu) / tau**2
        gradient = np.empty((self.d, len(mu)))
        gradient[0] = pull.sum(axis=0) - mu / PRIOR_SCALE**2
        gradient[1] = (pull * (theta - mu)).sum(axis=0) - 8 + _log_tau_prior_slope(tau)
        gradient[2:] = _PRECISION * (_Y - theta) - pull
        return gradient.T.reshape(np.shape(x))


class NonCentredSchools:
    """The posterior of (mu, log tau, eta_1, ..., eta_8), where theta_j = mu + tau * eta_j."""

    d = 10

    def log_p(self, x: ArrayLike) -> FloatArray:
        """The unnormalised log density at each point."""
        mu, log_tau, eta = _parameters(x)
        tau = np.exp(log_tau)
        squares = eta**2 + _PRECISION * (_Y - mu - tau * eta) ** 2
        total = _log_hyperprior(mu, log_tau, tau) - squares.sum(axis=0) / 2
        return np.reshape(total, np.shape(x)[:-1])

    def grad_log_p(self, x: ArrayLike) -> FloatArray:
        """Its gradient, in the shape of x."""
        mu, log_tau, eta = _parameters(x)
        tau = np.exp(log_tau)
        residuals = _Y - (mu + tau * eta)
        gradient = np.empty((self.d, len(mu)))
        pull = _DIAGONAL_PRECISION.dot(residuals)  # the log-likelihood's slope in each theta_j
        gradient[0] = _ONES.dot(pull) - mu / PRIOR_SCALE**2
        pull *= tau  # and now in each eta_j
        gradient[1] = _ONES.dot(pull * eta) + _log_tau_prior_slope(tau)
        np.subtract(pull, eta, out=gradient[2:])
        return gradient.T.reshape(np.shape(x))


class SchoolsPosterior(NamedTuple):
    """Exact posterior means, and the density of log tau on a grid."""

    mu: float
    tau: float
    theta: FloatArray
    log_tau_grid: FloatArray
    log_tau_density: FloatArray


def exact_posterior() -> SchoolsPosterior:
    """Given tau the model is Gaussian, so one quadrature over log tau does the rest."""
    log_tau = np.linspace(-20, 8, 2801)
    tau = np.exp(log_tau)
    weight = 1 / (1 / _PRECISION + tau**2)  # the precision of y_j given mu and tau
    mu_precision = weight.sum(axis=0) + PRIOR_SCALE**-2
    mu = (weight * _Y).sum(axis=0) / mu_precision
    log_likelihood = (np.log(weight) - weight * (_Y - mu) ** 2).sum(axis=0) / 2
    density = np.exp(_log_hyperprior(mu, log_tau, tau) + log_likelihood) / np.sqrt(mu_precision)
    mass = density / density.sum()
    theta = mu + tau**2 * weight * (_Y - mu)
    spacing = log_tau[1] - log_tau[0]
    return SchoolsPosterior(mu @ mass, tau @ mass, theta @ mass, log_tau, mass / spacing)


def _parameters(x: ArrayLike) -> tuple[FloatArray, FloatArray, FloatArray]:
    points = np.asarray(x, dtype=float)
    if points.shape[-1:] != (10,):
        raise ValueError(f"The eight schools have 10 parameters, but x has shape {points.shape}.")
    rows = points.reshape(-1, 10).T
    return rows[0], rows[1], rows[2:]


def _log_hyperprior(mu: FloatArray, log_tau: FloatArray, tau: FloatArray) -> FloatArray:
    return -((mu / PRIOR_SCALE) ** 2) / 2 - np.log1p((tau / PRIOR_SCALE) ** 2) + log_tau


def _log_tau_prior_slope(tau: FloatArray) -> FloatArray:
    return 2 * PRIOR_SCALE**2 / (PRIOR_SCALE**2 + tau * tau) - 1
