"""Log-concave posteriors of one parameter, with exact answers by quadrature (chapters 4 and 5)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mclab.arrays import FloatArray


class Quadrature:
    """The law with one mode and density exp(log_p), whose mass lies between two bounds.

    `log_p` takes an array, and `log_z` is the log of its integral. The grid closes in on the mass,
    and is then so fine that `cdf` and its inverse `ppf` are right to about 1e-6.
    """

    def __init__(self, log_p: Callable[[FloatArray], Any], lower: float, upper: float) -> None:
        for size in (201, 201, 201, 201, 10_001):
            self.grid = np.linspace(lower, upper, size)
            heights = log_p(self.grid)
            bulk = np.flatnonzero(heights > heights.max() - 36)
            lower, upper = self.grid[max(bulk[0] - 1, 0)], self.grid[min(bulk[-1] + 1, size - 1)]
        density = np.exp(heights - heights.max())
        areas = np.cumsum([0.0, *(density[1:] + density[:-1]) / 2]) * np.diff(self.grid).mean()
        self.log_z = float(heights.max() + np.log(areas[-1]))
        self._levels = areas / areas[-1]

    def cdf(self, x: FloatArray) -> FloatArray:
        return np.asarray(np.interp(x, self.grid, self._levels))

    def ppf(self, u: FloatArray) -> FloatArray:
        return np.asarray(np.interp(u, self._levels, self.grid))


@dataclass(frozen=True)
class PoissonRate:
    """The posterior of the rate behind `total` events in `periods` periods.

    The log of the rate has the prior N(mu, sigma^2).
    """

    total: float
    periods: float
    mu: float
    sigma: float

    @cached_property
    def _of_log(self) -> Quadrature:
        def log_p(t: FloatArray) -> Any:
            return self.total * t - self.periods * np.exp(t) - ((t - self.mu) / self.sigma) ** 2 / 2

        return Quadrature(log_p, -100, 100)

    def cdf(self, x: FloatArray) -> FloatArray:
        return self._of_log.cdf(np.log(np.maximum(x, 1e-300)))

    def ppf(self, u: FloatArray) -> FloatArray:
        return np.exp(self._of_log.ppf(u))


@dataclass(frozen=True)
class LogisticSlope:
    """The slope b of a logistic curve through (0, 1/2), with the prior N(0, prior_sd^2).

    At each dose, each of `trials` subjects responds with probability 1 / (1 + exp(-b * dose)).
    """

    doses: FloatArray
    trials: FloatArray
    responses: FloatArray
    prior_sd: float

    def log_p(self, b: Any) -> Any:
        """The unnormalised log posterior, at a slope or at each of an array of them."""
        log_odds = np.multiply.outer(b, self.doses)
        log_likelihood = log_odds @ self.responses - np.logaddexp(0, log_odds) @ self.trials
        return log_likelihood - (b / self.prior_sd) ** 2 / 2

    def exact(self) -> Quadrature:
        """The posterior, by quadrature."""
        return Quadrature(self.log_p, -1e4, 1e4)
