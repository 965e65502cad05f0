"""Running a particle filter over a whole series, once or several times (chapter 14)."""

import math
import warnings
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import BoolArray, FloatArray, require_count
from mclab.errors import ReliabilityWarning
from mclab.estimate.monte_carlo import Estimate
from mclab.estimate.weights import normalize_log_weights
from mclab.smc.filtering import ParticleFilter, WeightsVanishedError
from mclab.smc.model import ModelWithDensities, StateSpaceModel, as_series
from mclab.smc.step import Step


class FilterResult(NamedTuple):
    """Arrays have time along the first axis. The last three fields are None unless asked for."""

    means: FloatArray  # of x_t given y_0, ..., y_t
    ess: FloatArray  # after each observation
    resampled: BoolArray  # whether each step began by resampling
    log_likelihood: float  # the logarithm of an unbiased estimate, for the whole series
    quantiles: FloatArray | None  # shape (time, level, ...)
    map_estimates: FloatArray | None
    history: list[Step] | None


class ReplicatedResult(NamedTuple):
    """Averages over independent filters, with standard errors."""

    means: FloatArray
    standard_errors: FloatArray
    log_likelihood: Estimate


def particle_filter(
    model: StateSpaceModel,
    observations: ArrayLike,
    n_particles: int,
    rng: np.random.Generator,
    *,
    quantiles: ArrayLike | None = None,
    map_estimates: bool = False,
    keep_history: bool = False,
    **options: Any,
) -> FilterResult:
    """Filter a series. `options` go to `ParticleFilter`, and `quantiles` are levels such as 0.05.

    Without `keep_history`, no particles are kept and a step adds only its summaries to memory.
    Warns if the effective sample size collapses: below 5, and below a tenth of the particles.
    """
    running = ParticleFilter(model, n_particles, rng, **options)
    means, ess, resampled, bands, modes, history = [], [], [], [], [], []
    for y in as_series(observations):
        step = running.step(y)
        means.append(step.mean())
        ess.append(step.ess)
        resampled.append(step.resampled)
        if quantiles is not None:
            bands.append(step.quantiles(quantiles))
        if map_estimates:
            modes.append(step.map_estimate(cast(ModelWithDensities, model)))
        if keep_history:
            history.append(step)
    for t in np.flatnonzero(np.less(ess, min(5, n_particles / 10)))[:1]:
        warnings.warn(
            f"At time step {t}, the effective sample size fell to {ess[t]:.1f} of "
            f"{n_particles:,}, so estimates from there on may be far off. Look for an "
            "outlier; otherwise resample sooner, use more particles, or use a better proposal.",
            ReliabilityWarning,
            stacklevel=2,
        )
    return FilterResult(
        np.array(means),
        np.array(ess),
        np.array(resampled),
        running.log_likelihood,
        np.array(bands) if bands else None,
        np.array(modes) if modes else None,
        history or None,
    )


def estimate_log_likelihood(
    model: StateSpaceModel,
    observations: ArrayLike,
    n_particles: int,
    rng: np.random.Generator,
    **options: Any,
) -> float:
    """The logarithm of one unbiased estimate of the likelihood.

    If all weights vanish the estimate is zero, and this returns -inf. Such runs count towards the
    unbiased average like any other, so nothing is raised and nothing warns.
    """
    running = ParticleFilter(model, n_particles, rng, **options)
    try:
        for y in as_series(observations):
            running.step(y)
    except WeightsVanishedError:
        return -math.inf
    return running.log_likelihood


def replicate_filter(
    model: StateSpaceModel,
    observations: ArrayLike,
    n_particles: int,
    rng: np.random.Generator,
    *,
    n_runs: int = 10,
    **options: Any,
) -> ReplicatedResult:
    """Error bars from independent runs, since the particles within one run are not independent.

    Likelihoods are averaged before the logarithm is taken, because it is they that are unbiased.
    The means share a bias of order 1 / n_particles, which their standard errors leave out.
    """
    require_count(n_runs, "n_runs", minimum=2)
    runs = [
        particle_filter(model, observations, n_particles, rng, **options) for _ in range(n_runs)
    ]
    means = np.array([run.means for run in runs])
    logs = np.array([run.log_likelihood for run in runs])
    if (spread := logs.std(ddof=1)) > 2:
        warnings.warn(
            f"The runs' log-likelihoods have a standard deviation of {spread:.1f}, so their "
            "average rests on rare runs and its standard error is unreliable. Use more particles.",
            ReliabilityWarning,
            stacklevel=2,
        )
    shares, log_sum = normalize_log_weights(logs)
    relative_error = float(shares.std(ddof=1)) * math.sqrt(n_runs)  # also the logarithm's error
    return ReplicatedResult(
        means.mean(axis=0),
        means.std(axis=0, ddof=1) / math.sqrt(n_runs),
        Estimate(log_sum - math.log(n_runs), relative_error),
    )
