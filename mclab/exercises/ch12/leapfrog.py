"""The leapfrog integrator, which has one right answer."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from hypothesis import strategies as st

from mclab import mcmc
from mclab.exercises.ch12.flaws import (
    LAST_KICK,
    SIGN,
    flawed_leapfrog,
)
from mclab.exercises.evidence import Values
from mclab.exercises.kit import basics
from mclab.exercises.kit.outputs import read_parts, require_close, require_finite
from mclab.exercises.kit.raising import forgiving_casts
from mclab.exercises.kit.strategies import decimals, vectors
from mclab.exercises.spec import Check, Exercise, Mistake
from mclab.exercises.trial import Problem, Trial, Violation
from mclab.models.targets import Correlated, GradientOf, Target, TwoModes


def probe_end(trial: Trial, problem: Problem) -> None:
    x, p, gradient = problem["x"], problem["p"], problem["grad_log_p"]
    got = read_parts(trial.run(problem).values[0], x=x.shape, p=x.shape)
    start = mcmc.Particle(x, p, gradient(x))
    exact = mcmc.leapfrog(start, gradient, problem["step_size"], problem["n_steps"])
    try:
        for name, mine, right, first in zip("xp", got, exact, start, strict=False):
            require_finite(mine)
            j = int(np.abs(mine - right).argmax())
            size = max(np.abs(right).max(), np.abs(first).max(), 1e-3 * problem["step_size"])
            require_close(trial, f"final {name}[{j}]", mine[j], right[j], 1e-10 * size)
    finally:
        trial.evidence = Values(got)


def probe_arguments(trial: Trial, problem: Problem) -> None:
    if changed := trial.run(problem).changed_arguments:
        raise Violation(f"Your function changes its argument `{changed[0]}`.", "in-place")


def _problem(
    target: Target, x: Sequence[float], p: Sequence[float], step_size: float, n_steps: int
) -> Problem:
    start = {"x": np.array(x), "p": np.array(p), "grad_log_p": GradientOf(target)}
    return {**start, "step_size": step_size, "n_steps": n_steps}


LINE = Correlated(0.0, (0.0,), (1.0,))
FIVE = Correlated(0.6, (1.0, -2.0, 0.0, 3.0, 0.5), (1.0, 0.7, 2.0, 1.5, 3.0))
PINNED = [
    _problem(Correlated(0.9), [1.0, 0.5], [-0.3, 1.2], 0.25, 3),
    _problem(TwoModes(), [-0.8, 0.3], [1.1, 0.4], 0.3, 1),
    _problem(TwoModes(), [1.3, 0.2], [-0.7, 0.9], 0.17, 12),
    _problem(FIVE, [0.3, -1.1, 2.4, 0.0, 5.0], [1.0, 0.0, -0.6, 0.2, -1.9], 0.013, 1_501),
    _problem(Correlated(0.3, (0, 0), (2e-6, 5e-6)), [1e-6, -7e-6], [0.4, 1.3], 9e-7, 7),
    _problem(LINE, [3e7], [-2e6], 2.3, 6),  # unstable, so gradients are huge
]
INTEGERS = _problem(Correlated(0.5), [1, -2], [0, 1], 0.3, 2)
PROBLEMS = st.builds(
    partial(_problem, LINE),
    vectors(decimals(-3, 3), 1),
    vectors(decimals(-3, 3), 1),
    decimals(0.05, 1),
    st.integers(1, 6),
)
END = Check("Ends at the right point", 7, probe_end, PINNED, PROBLEMS, gate=True)


def _mistake(name: str, diagnosis: str, *slips: str) -> Mistake:
    return Mistake(name, diagnosis, END, [partial(flawed_leapfrog, slip=slip) for slip in slips])


EXERCISE = Exercise(
    signature="leapfrog(x, p, grad_log_p, step_size, n_steps)",
    title="Leapfrog",
    level="warm-up",
    section="Leapfrog",
    statement=r"""
        A particle of unit mass has position `x` and momentum `p` (the text's $r$), both of shape
        `(d,)`. Return `(x, p)` after `n_steps` leapfrog steps of size `step_size`, where
        `n_steps` is at least 1. Each step is a half kick, a drift and a half kick.

        `grad_log_p(x)` is the gradient of the log density. Do not negate the final momentum.
    """,
    returns="Return the position and momentum after n_steps leapfrog steps.",
    hints=[
        "The potential energy is minus the log density, and the force is minus its gradient. The "
        "two signs cancel.",
        "`p += ...` changes the caller's array, and `p = p + ...` does not.",
    ],
    checks=forgiving_casts(
        "x",
        [
            basics.runs(PINNED[:1]),
            END,
            Check("Does not round an integer start", 1, probe_end, [INTEGERS]),
            Check("Leaves its arguments unchanged", 2, probe_arguments, PINNED[:2]),
        ],
    ),
    mistakes=[
        _mistake("last-half-kick-missing", LAST_KICK, "no last kick"),
        _mistake(
            "last-kick-whole",
            "Your last kick is a whole one, but only half of it belongs to this path.",
            "whole last kick",
        ),
        _mistake("gradient-sign", SIGN, "sign"),
        _mistake(
            "no-half-kicks",
            "You alternate whole kicks with whole drifts, which does not read the same "
            "backwards: begin and end with half a kick.",
            "kick then drift",
            "drift then kick",
        ),
        _mistake(
            "momentum-negated",
            "You negate the final momentum, which the proof does but this function should not.",
            "negated",
        ),
        Mistake(
            "in-place",
            "You update x or p in place, which destroys the start that HMC needs for its accept "
            "step and returns to after a rejection.",
        ),
    ],
)
