"""The polar method."""

from collections.abc import Callable

import numpy as np
import scipy

from mclab.arrays import FloatArray
from mclab.exercises.ch03.standard_normal import RULES, SAMPLER, from_pairs, shared_mistakes
from mclab.exercises.running.rigging import Rig
from mclab.exercises.spec import Check, Exercise, Mistake
from mclab.exercises.trial import Problem, Raised, Trial, Violation

DISTRIBUTION = SAMPLER.distribution(4)
INDEPENDENCE = SAMPLER.independence(2)


def rejects_corners(trial: Trial, problem: Problem) -> None:
    """Fed only points in a corner of the square, the polar method must keep asking for more.

    Both corners are tried, because a method that works in one quadrant accepts one of them.
    """
    n = problem["n"]
    for rig in (Rig(0.01, 0.1), Rig(0.9, 0.99)):
        try:
            outcome = trial.run(problem, rig=rig, count_randomness=True)
        except Raised:  # it gave up, so it did not accept them
            return
        draws, n_points = outcome.values[0], outcome.randomness_used // 4  # the rig uses 2 for 1
        if not (isinstance(draws, np.ndarray) and draws.size == n):
            _require_enough_points(n_points, n)
            return
        if outcome.randomness_used >= rig.limit:
            return
    raise Violation(
        "You make draws from points in the corners of the square, which the polar method rejects "
        "because they lie outside the unit disc."
    )


def _require_enough_points(n_points: int, n: int) -> None:
    """One batch of points will do, if it is so large that it never falls short in practice."""
    chance = scipy.special.bdtr(min((n - 1) // 2, n_points), n_points, np.pi / 4)
    if chance > 1e-9:
        raise Violation(
            f"With n = {n} you stop after {n_points} points, and the chance that too few of them "
            f"are accepted is about {chance:.1g}, or more.",
            "too-few-draws",
        )


def polar(
    factor: Callable[[FloatArray], FloatArray], reach: float = 1.0
) -> Callable[..., FloatArray]:
    """Points in the square, kept if s < reach and scaled by `factor(s)`."""

    def pair(u: FloatArray, v: FloatArray) -> FloatArray:
        points = 2 * np.array([u, v]) - 1
        s = np.sum(points**2, axis=0)
        return np.asarray(points[:, s < reach] * factor(s[s < reach]))

    return from_pairs(pair)


EXERCISE = Exercise(
    signature="polar_normal(n, rng)",
    title="The polar method",
    level="core",
    section="The polar method",
    statement=r"""
        Return $n$ independent standard normal draws, of shape `(n,)`, by the polar method: draw
        points in a square, and reject those outside the unit disc. Return exactly $n$ draws for
        any $n \ge 1$, odd or even, however many points are rejected.

        Uniforms only, and no ready-made inverse of the normal CDF.
    """,
    returns="Return n independent standard normal draws, by the polar method.",
    hints=[
        "The disc is centred on the origin, so the coordinates must run from $-1$ to $1$.",
        "For an accepted point, the *squared* distance from the origin is itself uniform.",
        "You cannot know in advance how many points you will need. Loop until you have enough.",
    ],
    rules=RULES,
    checks=[
        *SAMPLER.basics(),
        DISTRIBUTION,
        Check("Rejects points outside the disc", 2, rejects_corners, [{"n": 2}, {"n": 100}]),
        SAMPLER.short_calls(1),
        INDEPENDENCE,
    ],
    mistakes=[
        *shared_mistakes(DISTRIBUTION, INDEPENDENCE),
        Mistake(
            "one-quadrant",
            "Your points use uniforms on (0, 1), so they fill only a quarter of the disc and no "
            "draw is ever negative.",
            DISTRIBUTION,
            [lambda n, rng: np.abs(rng.standard_normal(n))],
        ),
        Mistake(
            "radius-for-square",
            "You use the radius where the formula needs the squared radius.",
            DISTRIBUTION,
            [
                polar(lambda s: np.sqrt(-2 * np.log(np.sqrt(s)) / np.sqrt(s))),
                polar(lambda s: np.sqrt(-2 * np.log(s) / np.sqrt(s))),
            ],
        ),
        Mistake(
            "not-normalised",
            "You scale the accepted point by the new radius without dividing by its old one.",
            DISTRIBUTION,
            [polar(lambda s: np.sqrt(-2 * np.log(s)))],
        ),
        Mistake(
            "no-rejection",
            "You keep points outside the unit disc, where the formula takes the square root of a "
            "negative number.",
            DISTRIBUTION,
            [polar(lambda s: np.sqrt(-2 * np.log(s) / s), reach=np.inf)],
        ),
        Mistake(
            "too-few-draws",
            "You return fewer than n draws: keep drawing until there are enough, however many "
            "points are rejected and whether n is odd or even.",
        ),
    ],
)
