"""Which polynomial made these data? A choice of model whose answer is known exactly.

Model k is a polynomial of degree k, written as a sum of the first k + 1 Legendre polynomials so
that its coefficients are only weakly correlated. They have independent Gaussian priors and the
noise is Gaussian with a known size, so each model's evidence is a Gaussian density.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray
from mclab.models.noise import log_normal


@dataclass(frozen=True)
class PolynomialChoice:
    """Observations `y` at times `t` in [-1, 1]. All degrees are equally likely beforehand."""

    t: FloatArray
    y: FloatArray
    max_degree: int = 5
    noise_sd: float = 0.5
    prior_sd: float = 1.0

    @property
    def sizes(self) -> range:
        """The number of coefficients in each model."""
        return range(1, self.max_degree + 2)

    def curve(self, coefficients: ArrayLike, t: ArrayLike) -> FloatArray:
        """The polynomial at times `t`, for each row of `coefficients`."""
        theta = np.asarray(coefficients, dtype=float)
        return np.asarray(theta @ legvander(np.asarray(t, dtype=float), theta.shape[-1] - 1).T)

    def log_p(self, coefficients: ArrayLike) -> FloatArray:
        """Log prior plus log-likelihood, in the model that has this many coefficients.

        No constant is dropped: the prior's differs from one model to the next.
        """
        theta = np.asarray(coefficients, dtype=float)
        log_prior = log_normal(theta, 0, self.prior_sd).sum(axis=-1)
        log_likelihood = log_normal(self.y, self.curve(theta, self.t), self.noise_sd).sum(axis=-1)
        return np.asarray(log_prior + log_likelihood)[()]

    def posterior(self, degree: int) -> tuple[FloatArray, FloatArray]:
        """The mean and covariance of the coefficients, given the degree."""
        basis = legvander(self.t, degree) / self.noise_sd
        cov = np.linalg.inv(basis.T @ basis + np.eye(degree + 1) / self.prior_sd**2)
        return cov @ basis.T @ self.y / self.noise_sd, np.asarray(cov, dtype=float)

    def log_evidence(self, degree: int) -> float:
        """The integral of prior times likelihood, which is a Gaussian's peak times its width."""
        mean, cov = self.posterior(degree)
        return float(self.log_p(mean) + np.linalg.slogdet(2 * np.pi * cov).logabsdet / 2)

    def probabilities(self) -> FloatArray:
        """The posterior probability of each degree."""
        log_evidences = np.array([self.log_evidence(k) for k in range(self.max_degree + 1)])
        weights = np.exp(log_evidences - log_evidences.max())
        return np.asarray(weights / weights.sum())


def simulate(
    coefficients: ArrayLike, n: int, rng: np.random.Generator, noise_sd: float = 0.5
) -> PolynomialChoice:
    """The problem posed by n noisy, evenly spaced readings of one polynomial."""
    t, theta = np.linspace(-1, 1, n), np.asarray(coefficients, dtype=float)
    y = legvander(t, len(theta) - 1) @ theta + noise_sd * rng.standard_normal(n)
    return PolynomialChoice(t, y, noise_sd=noise_sd)
