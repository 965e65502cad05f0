"""Failures of ten pumps at a power plant: a hierarchical model with exact answers.

    failures_i ~ Poisson(rate_i * time_i),   rate_i ~ Gamma(alpha, rate beta),
    alpha ~ Exp(1),   beta ~ Gamma(0.1, rate 1).

A state is a row (alpha, beta, rate_1, ..., rate_10). The data are from D. P. Gaver and I. G.
O'Muircheartaigh, "Robust empirical Bayes analyses of event rates", Technometrics 29 (1987), 1-15.
"""

from functools import cache

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray

FAILURES = np.array([5, 1, 5, 14, 3, 19, 1, 1, 4, 22])
TIMES = np.array([94.3, 15.7, 62.9, 126, 5.24, 31.4, 1.05, 1.05, 2.1, 10.5])  # thousands of hours
BETA_SHAPE, BETA_RATE = 0.1, 1.0  # of the prior on beta

ALPHA, BETA, RATES = 0, 1, slice(2, None)  # where it is in a state
NAMES = ("alpha", "beta", *(f"rate {i}" for i in range(1, 11)))


def log_posterior(x: FloatArray) -> FloatArray:
    """The unnormalised log density of states shaped (n, 12)."""
    inside = np.min(x, axis=1) > 0
    x = np.where(inside[:, np.newaxis], x, 1.0)
    alpha, beta, rates = x[:, ALPHA], x[:, BETA], x[:, RATES]
    log_rates = np.log(rates)
    data = log_rates @ FAILURES - rates @ TIMES
    population = (
        len(TIMES) * (alpha * np.log(beta) - scipy.special.gammaln(alpha))
        + (alpha - 1) * log_rates.sum(axis=1)
        - beta * rates.sum(axis=1)
    )
    return np.where(inside, data + population + _log_prior(alpha, beta), -np.inf)


def draw_rates(x: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Draws of the ten rates given alpha and beta, shaped (n, 10), for states shaped (n, 12)."""
    return np.asarray(rng.gamma(x[:, [ALPHA]] + FAILURES, 1 / (x[:, [BETA]] + TIMES)))


def draw_beta(x: FloatArray, rng: np.random.Generator) -> FloatArray:
    """n draws of beta given alpha and the rates, for states shaped (n, 12)."""
    shape, rate = BETA_SHAPE + len(TIMES) * x[:, ALPHA], BETA_RATE + x[:, RATES].sum(axis=1)
    return np.asarray(rng.gamma(shape, 1 / rate))


def log_marginal_likelihood(alpha: ArrayLike, beta: ArrayLike) -> FloatArray:
    """log p(failures | alpha, beta), up to a constant, with the rates integrated out."""
    a, b = (np.asarray(value, dtype=float)[..., np.newaxis] for value in (alpha, beta))
    gammas = scipy.special.gammaln(a + FAILURES) - scipy.special.gammaln(a)
    return np.asarray(np.sum(gammas + a * np.log(b) - (a + FAILURES) * np.log(b + TIMES), axis=-1))


def fit_gamma(rates: FloatArray) -> tuple[float, float]:
    """The (alpha, beta) under which the given rates, of any shape, are most likely."""
    gap = np.log(rates.mean()) - np.log(rates).mean()

    def slope(alpha: float) -> float:
        return float(np.log(alpha) - scipy.special.digamma(alpha) - gap)

    # log(alpha) - digamma(alpha) lies between 1 / (2 alpha) and 1 / alpha.
    alpha = float(scipy.optimize.brentq(slope, 0.4 / gap, 1.1 / gap))
    return alpha, alpha / float(rates.mean())


def maximum_likelihood() -> FloatArray:
    """The (alpha, beta) that maximise the marginal likelihood, found without sampling."""

    def loss(logs: FloatArray) -> float:
        return -float(log_marginal_likelihood(*np.exp(logs)))

    return np.asarray(np.exp(scipy.optimize.minimize(loss, np.zeros(2)).x))


@cache
def exact_means() -> tuple[float, ...]:
    """The posterior mean of each column, by quadrature over log alpha and log beta."""
    alpha, beta = np.meshgrid(np.exp(np.linspace(-7, 3, 120)), np.exp(np.linspace(-25, 4, 300)))
    log_mass = log_marginal_likelihood(alpha, beta) + _log_prior(alpha, beta) + np.log(alpha * beta)
    mass = np.exp(log_mass - log_mass.max())
    rates = [(alpha + y) / (beta + t) for y, t in zip(FAILURES, TIMES, strict=True)]
    return tuple(float(np.average(values, weights=mass)) for values in (alpha, beta, *rates))


def _log_prior(alpha: FloatArray, beta: FloatArray) -> FloatArray:
    return np.asarray(-alpha + (BETA_SHAPE - 1) * np.log(beta) - BETA_RATE * beta)
