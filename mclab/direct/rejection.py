"""Rejection sampling (chapter 4).

Throw darts uniformly under an envelope M q that covers the unnormalised target. Those that land
under the target have its distribution, and their share of all darts is Z / M.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import BoolArray, FloatArray, require_count, require_fraction
from mclab.direct.distribution import Distribution
from mclab.errors import AssumptionError

# Maps n points, one per row, to n logarithms.
LogFunction = Callable[[FloatArray], ArrayLike]
Proposal = Distribution  # another name for it

_MAX_BATCH_NUMBERS = 2**18


class Darts(NamedTuple):
    """Points under the envelope, and for each whether it was kept and whether it needed log_p."""

    x: FloatArray
    log_height: FloatArray
    accepted: BoolArray
    evaluated: BoolArray


class RejectionSample(NamedTuple):
    """The draws, what they cost, and the estimate of log Z with its standard error.

    The counts include the last batch's surplus. For small errors, the standard error of log Z is
    the relative standard error of Z.
    """

    draws: FloatArray
    acceptance_rate: float
    n_proposed: int
    n_evaluations: int
    log_z: float
    log_z_error: float


def throw_darts(
    log_p: LogFunction,
    proposal: Distribution,
    log_m: float,
    n: int,
    rng: np.random.Generator,
    *,
    log_squeeze: LogFunction | None = None,
) -> Darts:
    """Make n proposals and judge each: one batch of `rejection_sample`, with the rejects kept.

    Raises an `AssumptionError` if one shows that the envelope or the squeeze does not hold.
    """
    require_count(n, minimum=2)  # given 1, SciPy's multivariate laws drop an axis
    if not math.isfinite(log_m):
        raise ValueError(f"log_m must be finite, not {log_m}.")
    x = np.asarray(proposal.rvs(size=n, random_state=rng), dtype=float)
    log_envelope = log_m + _evaluate(proposal.logpdf, x, "proposal.logpdf")
    log_height = log_envelope + np.log1p(-rng.random(n))

    floor = _evaluate(log_squeeze, x, "log_squeeze") if log_squeeze else np.full(n, -np.inf)
    evaluated = ~(log_height < floor)
    known = floor.copy()  # log_p where that was needed, and its lower bound elsewhere
    if evaluated.any():
        known[evaluated] = _evaluate(log_p, x[evaluated], "log_p")

    if (i := _worst_excess(floor, known)) is not None:
        raise AssumptionError(f"The squeeze is above the target at x = {_show(x[i])}: lower it.")
    if (i := _worst_excess(known, log_envelope)) is not None:
        culprit = "target" if evaluated[i] else "squeeze"
        raise AssumptionError(
            f"The envelope is below the {culprit} at x = {_show(x[i])}, where log_m would have "
            f"to be {log_m + known[i] - log_envelope[i]:.6g}, not {log_m:.6g}. Raise log_m; if "
            "no value is enough, use a proposal with heavier tails."
        )
    return Darts(x, log_height, (log_height <= known) & (known > -np.inf), evaluated)


def rejection_sample(
    log_p: LogFunction,
    proposal: Distribution,
    log_m: float,
    n: int,
    rng: np.random.Generator,
    *,
    log_squeeze: LogFunction | None = None,
    min_acceptance: float = 1e-5,
) -> RejectionSample:
    """Draw n values from exp(log_p), given that log_p <= log_m + proposal.logpdf everywhere.

    `log_p` maps an array of proposals, one per row, to one value each. `log_squeeze` is an
    optional cheap lower bound on it. Stops with an error once it is clear that the acceptance
    rate is below `min_acceptance`.
    """
    require_count(n, minimum=1)
    require_fraction(min_acceptance, "min_acceptance")
    batches = []
    n_accepted = n_proposed = n_evaluations = 0
    size = min(max(n, 16), 1_024)
    while n_accepted < n:
        darts = throw_darts(log_p, proposal, log_m, size, rng, log_squeeze=log_squeeze)
        batches.append(darts.x[darts.accepted])
        n_accepted += len(batches[-1])
        n_proposed += size
        n_evaluations += int(darts.evaluated.sum())
        if n_accepted < n:
            _require_hope(n_accepted, n_proposed, min_acceptance)
        expected_need = (n - n_accepted) * n_proposed // max(n_accepted, 1)
        size = max(min(expected_need, 8 * n_proposed, _MAX_BATCH_NUMBERS // darts.x[0].size), 16)
    rate = n_accepted / n_proposed
    log_z, error = log_m + math.log(rate), math.sqrt((1 - rate) / n_accepted)
    draws = np.concatenate(batches)[:n]
    return RejectionSample(draws, rate, n_proposed, n_evaluations, log_z, error)


def sample_posterior(
    log_likelihood: LogFunction,
    prior: Distribution,
    max_log_likelihood: float,
    n: int,
    rng: np.random.Generator,
    *,
    min_acceptance: float = 1e-5,
) -> RejectionSample:
    """Draw n values from a posterior by proposing from the prior.

    `log_likelihood` maps parameters, one per row, to one value each. M is the largest value of the
    likelihood, so `max_log_likelihood` plays the part of `log_m`. The result's `log_z` estimates
    the log evidence.
    """

    def log_joint(x: FloatArray) -> ArrayLike:
        log_prior = _evaluate(prior.logpdf, x, "prior.logpdf")
        return log_prior + _evaluate(log_likelihood, x, "log_likelihood")

    return rejection_sample(
        log_joint, prior, max_log_likelihood, n, rng, min_acceptance=min_acceptance
    )


def _evaluate(function: LogFunction, x: FloatArray, name: str) -> FloatArray:
    values = np.atleast_1d(np.asarray(function(x), dtype=float))
    if values.shape != (len(x),):
        raise ValueError(
            f"{name} must return one value per proposal, shape ({len(x)},), not {values.shape}."
        )
    if np.isnan(values).any():
        raise AssumptionError(
            f"{name} is NaN at x = {_show(x[np.isnan(values)][0])}: return -inf where the "
            "density is 0."
        )
    return values


def _worst_excess(below: FloatArray, above: FloatArray) -> int | None:
    """Where `below` is furthest over `above`, if that is by more than round-off."""
    over = np.flatnonzero(below > above)
    excess = below[over] - above[over] - 1e-12 * np.minimum(np.abs(below[over]), 1e300)
    return int(over[excess.argmax()]) if over.size and excess.max() > 1e-9 else None


def _require_hope(n_accepted: int, n_proposed: int, min_acceptance: float) -> None:
    # Bad luck alone almost never leaves a count this far below its mean.
    if n_accepted + 5 * math.sqrt(n_accepted) + 15 < min_acceptance * n_proposed:
        raise AssumptionError(
            f"{n_accepted:,} of {n_proposed:,} proposals were accepted, a rate below "
            f"min_acceptance = {min_acceptance:g}. Use a smaller log_m or a proposal closer to "
            "the target; in many dimensions, use a Markov chain."
        )


def _show(point: FloatArray) -> str:
    return np.array2string(np.asarray(point), precision=6, threshold=6, separator=", ")
