"""Adaptive rejection sampling (chapter 5).

Rejection sampling under a hull that learns: every evaluation of the log density is added to the
hull, so evaluations soon become rare. Each proposal is judged against the envelope that it came
from, which makes every draw exact, the first one included.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from mclab.arrays import FloatArray, require_count
from mclab.direct.hull import Hull, ScalarFunction
from mclab.direct.piecewise import Piece
from mclab.errors import AssumptionError

# What became of a proposal.
Verdict = Literal["squeezed", "accepted", "rejected"]

_MIN_BATCH = 64  # fewer draws than this are quicker one at a time
_CHUNK = 8_192  # arrays of this length stay in the processor's cache
_WILD_GAP = 30.0  # between the envelope and log_p
_MAX_REJECTIONS = 1_500  # in a row


class AdaptiveStep(NamedTuple):
    """A proposal, the log of its height under the envelope, and what became of it.

    "squeezed" means accepted without an evaluation of the log density.
    """

    x: float
    log_height: float
    verdict: Verdict


class AdaptiveSample(NamedTuple):
    """The draws, the share of proposals accepted, and how often log_p was evaluated."""

    draws: FloatArray
    acceptance_rate: float
    n_evaluations: int


def ars_sample(
    log_p: ScalarFunction,
    n: int,
    rng: np.random.Generator,
    *,
    dlog_p: ScalarFunction | None = None,
    points: Iterable[float] = (),
    lower: float = -math.inf,
    upper: float = math.inf,
) -> AdaptiveSample:
    """Draw n values from a log-concave density, which need not be normalised.

    `log_p`, and its derivative `dlog_p` if there is one, take one float at a time. The density
    lives between `lower` and `upper`, and `points` are where to start the `Hull`. For a single
    draw, as in a Gibbs sweep, take `ars_sample(log_p, 1, rng, points=...).draws[0]`.

    An `AssumptionError` is raised if the points evaluated show that `log_p` is not concave. A few
    draws may not be enough to show it.
    """
    require_count(n, minimum=1)
    hull = Hull(log_p, dlog_p, points, lower, upper)
    draws = np.empty(n)
    n_drawn = n_proposed = n_at_last_draw = 0
    while n_drawn < n:
        # Batches grow with the draws so far, so that a loose hull never gets a large one.
        size = min(n - n_drawn, 3 * n_drawn)
        if size >= _MIN_BATCH:
            for accepted in _batch(hull, size, rng):
                draws[n_drawn : n_drawn + len(accepted)] = accepted
                n_drawn += len(accepted)
            n_proposed = n_at_last_draw = n_proposed + size
            continue
        step = ars_step(hull, rng)
        n_proposed += 1
        if step.verdict != "rejected":
            draws[n_drawn] = step.x
            n_drawn, n_at_last_draw = n_drawn + 1, n_proposed
        elif n_proposed - n_at_last_draw > _MAX_REJECTIONS:
            raise AssumptionError(
                f"{_MAX_REJECTIONS:,} proposals in a row were rejected, the last at {step.x:g}. "
                "The density may be too narrow for floating point: shift and rescale x."
            )
    return AdaptiveSample(draws, n / n_proposed, hull.n_evaluations)


def ars_step(hull: Hull, rng: np.random.Generator) -> AdaptiveStep:
    """Make one proposal and judge it. If that takes an evaluation, `hull` is tightened."""
    envelope = hull.envelope
    x, index = envelope.draw(rng)
    return _judge(hull, envelope.pieces[index], x, rng.random())


def _judge(hull: Hull, piece: Piece, x: float, u: float) -> AdaptiveStep:
    log_height = piece.at(x) + (math.log(u) if u > 0 else -745.0)  # the log of the least float
    if log_height <= hull.squeeze(x):
        return AdaptiveStep(x, log_height, "squeezed")
    log_p = hull.evaluate(x)
    if piece.at(x) - log_p > _WILD_GAP:
        hull.bisect_near(x)  # such proposals huddle at one end of a gap, and teach little
    return AdaptiveStep(x, log_height, "accepted" if log_height <= log_p else "rejected")


def _batch(hull: Hull, size: int, rng: np.random.Generator) -> Iterator[FloatArray]:
    """The accepted ones among `size` proposals from one envelope, a chunk at a time."""
    envelope = hull.envelope
    # Over a piece, the squeeze is furthest below the envelope at one of the ends. A uniform
    # under that worst ratio passes wherever x is, which leaves very few for `_judge`.
    left, right, anchor, height, slope = np.array(envelope.pieces).T
    ends = np.array([left, right])
    squeeze = np.interp(ends, hull.points, hull.heights, left=-np.inf, right=-np.inf)
    ends = ends.clip(hull.points[0], hull.points[-1])
    sure = np.exp(np.min(squeeze - (height + slope * (ends - anchor)), axis=0).clip(max=0))
    for start in range(0, size, _CHUNK):
        x, index = envelope.draw_many(min(_CHUNK, size - start), rng)
        u = rng.random(len(x))
        keep = u < sure.take(index)
        for i in np.flatnonzero(~keep).tolist():
            step = _judge(hull, envelope.pieces[index[i]], x.item(i), u.item(i))
            keep[i] = step.verdict != "rejected"
        yield x[keep]
