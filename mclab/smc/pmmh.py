"""Particle marginal Metropolis-Hastings: the posterior of a model's parameters (chapter 15).

Run Metropolis-Hastings with a particle filter's estimate in place of the likelihood. Because the
estimate is unbiased, the chain has the exact posterior as its target, for any number of particles,
provided that the estimate at the current point is kept and never refreshed. Chapter 8's kernel
keeps it, so all that is new here is the log density.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mclab import mcmc
from mclab.arrays import FloatArray
from mclab.smc.model import StateSpaceModel, as_series
from mclab.smc.series import estimate_log_likelihood


def particle_marginal_mh(
    make_model: Callable[[Any], StateSpaceModel],
    log_prior: Callable[[Any], Any],
    observations: ArrayLike,
    start: ArrayLike,
    n_draws: int,
    rng: np.random.Generator,
    *,
    n_particles: int,
    scale: ArrayLike,
    warmup: int = 0,
    record: bool = False,
    **options: Any,
) -> mcmc.Chains:
    """Run one random-walk chain from each row of `start`. `options` go to `ParticleFilter`.

    `make_model` and `log_prior` take one chain's parameters, and `scale` is the standard deviation
    of a step in them. No model is made where the prior is zero.

    Choose `n_particles` to give `estimate_log_likelihood` a standard deviation of 1 to 1.7 near the
    posterior's centre: with much more noise, the chain sticks.
    """
    series = as_series(observations)

    def estimate_at(parameters: Any) -> float:
        log_density = float(np.asarray(log_prior(parameters)).item())
        if log_density == -np.inf:
            return -np.inf
        model = make_model(parameters)
        return log_density + estimate_log_likelihood(model, series, n_particles, rng, **options)

    def noisy_log_posterior(positions: FloatArray) -> list[float]:
        return [estimate_at(parameters) for parameters in positions]

    kernel = mcmc.random_walk(noisy_log_posterior, scale)
    return mcmc.run(kernel, start, n_draws, rng, warmup=warmup, record=record)
