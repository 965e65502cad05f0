"""Metropolis with a noisy likelihood. It is exact only if the current estimate is kept."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from mclab.arrays import FloatArray
from mclab.exercises.ch15.shared import compare_features
from mclab.exercises.kit import basics
from mclab.exercises.kit.outputs import WrongShape, read_array, require_finite
from mclab.exercises.spec import Check, Exercise, Mistake, Sizes
from mclab.exercises.trial import Problem, Raised, Trial, Violation
from mclab.models.pseudo_marginal import LogExponentialPrior, NoisyPoissonLikelihood
from mclab.verify import Comparison


def task(theta0: float, rate: float, likelihood: Any, scale: float, n: int) -> Problem:
    functions = {"log_prior": LogExponentialPrior(rate), "log_likelihood": likelihood}
    return {"theta0": theta0, **functions, "scale": scale, "n": n}


# These stay far from the edge of the prior, so that other mistakes can be told apart.
PINNED = [
    task(60.0, 0.3, NoisyPoissonLikelihood(90, 1.6), 2.5, 6),
    task(47, 0.05, NoisyPoissonLikelihood(20, 0.5, -5_000.0), 3, 2),
    # Here the prior does most of the deciding, so an old value of it shows.
    task(200.0, 1.0, NoisyPoissonLikelihood(200, 0.3, -760.0), 1.5, 6),
]
NEAR_THE_EDGE = task(4e-4, 3e3, NoisyPoissonLikelihood(1, 1.0, 900.0), 6e-4, 9)


def chains(
    flaw: Literal[
        "", "stale", "all stale", "no prior", "variance", "every estimate", "densities"
    ] = "",
) -> Callable[..., FloatArray]:
    """The reference, or a mistake. `theta0` may be an array, with one start for each chain."""

    def version(
        theta0: Any, log_prior: Any, log_likelihood: Any, scale: float, n: int, rng: Any
    ) -> FloatArray:
        def estimate(theta: Any) -> Any:
            prior = log_prior(theta)
            noisy = log_likelihood(np.where(prior > -np.inf, theta, theta0), rng)
            return noisy + (np.where(prior > -np.inf, 0, prior) if flaw == "no prior" else prior)

        theta, current, states = theta0, estimate(theta0), []
        first = current - log_prior(theta0)
        for _ in range(n):
            proposed = rng.normal(theta, scale**2 if flaw == "variance" else scale)
            new = estimate(proposed)
            gain = np.log(np.exp(new) / np.exp(current)) if flaw == "densities" else new - current
            accepted = -rng.standard_exponential(np.shape(theta)) < gain
            theta = np.where(accepted, proposed, theta)
            if flaw == "every estimate":
                current = new - log_prior(proposed) + log_prior(theta)
            elif flaw == "stale":
                current = first + log_prior(theta)
            elif flaw != "all stale":
                current = np.where(accepted, new, current)
            states.append(theta)
        return np.transpose(states)

    return version


def draws(trial: Trial, problem: Problem, calls: int) -> FloatArray:
    try:
        values = trial.run(problem, repeats=calls).values
        states = np.array([read_array(value, (problem["n"],)) for value in values])
    except WrongShape as fault:
        got = fault.value
        if isinstance(got, np.ndarray) and got.ndim == 1 and len(got) < problem["n"]:
            fault.mistake = "only-accepted"
        raise
    except Raised as fault:
        if "where the prior is zero" in str(fault):
            fault.mistake = "filter-outside-prior"
        raise
    require_finite(states)
    return states


def features(states: FloatArray, problem: Problem) -> dict[str, FloatArray]:
    # Rounding, so that a state put back by arithmetic still counts as not having moved.
    changes = np.round((states - problem["theta0"]) / problem["scale"], 9) * problem["scale"]
    moves = np.diff(changes, prepend=0) != 0
    return {
        "the change over the first step": changes[:, 0],
        "the change over the whole chain": changes[:, -1],
        "the number of moves": moves.sum(axis=1).astype(float),
        "the number of moves that follow a move": (moves[:, 1:] & moves[:, :-1]).sum(axis=1) * 1.0,
    }


def has_the_right_law(trial: Trial, problem: Problem) -> Comparison:
    got = draws(trial, problem, trial.size // problem["n"])
    starts = np.full(len(got), problem["theta0"])
    expected = chains()(**{**problem, "theta0": starts}, rng=trial.rng)
    return compare_features(trial, features(got, problem), features(expected, problem))


def estimates_once_per_point(trial: Trial, problem: Problem) -> None:
    n = problem["n"]
    draws(trial, problem, 5)
    calls = max(trial.run(problem, repeats=5).evaluations["log_likelihood"])
    if calls > n + 1:
        raise Violation(
            f"You estimate the likelihood {calls} times in {n} steps, but the start and the "
            f"proposals make only {n + 1} points.",
            "estimate-refreshed" if calls in (2 * n, 2 * n + 1) else None,
        )


def moves_at_random(trial: Trial, problem: Problem) -> None:
    try:
        basics.uses_rng(problem, min_randomness=60, repeats=20).probe(trial, problem)
    except Violation:
        values = trial.run(problem, repeats=20).values
        if all(isinstance(v, np.ndarray) and np.all(v == problem["theta0"]) for v in values):
            raise Violation(
                "Your chain never leaves its start: are the same terms on both sides of your "
                "ratio, and does an accepted proposal become the new state?"
            ) from None
        raise


SIZES = Sizes(0, 6_000, 36_000)
LAW = Check("Takes the right steps", 6, has_the_right_law, PINNED, sizes=SIZES, gate=True)

EXERCISE = Exercise(
    signature="pmmh_chain(theta0, log_prior, log_likelihood, scale, n, rng)",
    title="Exact inference from a noisy likelihood",
    level="hard",
    section="Particle marginal Metropolis-Hastings",
    statement=r"""
        `log_likelihood(theta, rng)` stands for a particle filter. It returns the logarithm of an
        unbiased estimate of the likelihood of a scalar parameter, different at each call and
        perhaps huge or tiny. `log_prior(theta)` is `-inf` outside the prior's support. No model
        exists there, so `log_likelihood` raises an error if you call it.

        From `theta0`, take $n$ steps of particle marginal Metropolis-Hastings, with Gaussian
        random-walk proposals of standard deviation `scale`. Return the state after each step, as
        an array of shape `(n,)`. Call `log_likelihood` at most $n + 1$ times.
    """,
    returns="Return the state after each of n pseudo-marginal Metropolis steps.",
    hints=[
        "The chain's state is a pair: a parameter, and the estimate that it was accepted with.",
        "Look at the prior first. A proposal that it rules out is rejected, and still counts as "
        "a step.",
    ],
    checks=[
        basics.runs(PINNED[:1]),
        Check("Takes its randomness from rng", 0, moves_at_random, PINNED[:1], gate=True),
        Check(
            "Gives n states from n + 1 estimates",
            2,
            estimates_once_per_point,
            [{**PINNED[0], "n": n} for n in (6, 1, 40)],
            gate=True,
        ),
        LAW,
        Check("Respects the prior's support", 2, has_the_right_law, [NEAR_THE_EDGE], sizes=SIZES),
    ],
    mistakes=[
        Mistake(
            "estimate-refreshed",
            "You estimate the likelihood at the current point afresh in each step, which changes "
            "the chain's target: keep the estimate that the point was accepted with.",
        ),
        Mistake(
            "estimate-stale",
            "When you accept a proposal you do not take over its estimate, so every proposal is "
            "compared with the start.",
            LAW,
            [chains("stale"), chains("all stale")],
        ),
        Mistake(
            "estimate-of-rejected",
            "You take over a proposal's estimate even when you reject it, but the point and its "
            "estimate must change together.",
            LAW,
            [chains("every estimate")],
        ),
        Mistake(
            "outside-log-domain",
            "You divide likelihoods, which can both round to 0: subtract their logarithms instead.",
            LAW,
            [chains("densities")],
        ),
        Mistake(
            "prior-missing",
            "Your acceptance ratio leaves out the prior.",
            LAW,
            [chains("no prior")],
        ),
        Mistake(
            "variance-for-sd",
            "Your proposals have the wrong size: `scale` is already a standard deviation.",
            LAW,
            [chains("variance")],
        ),
        Mistake(
            "only-accepted",
            "You return fewer than n states, as happens if a rejection is not recorded: it must "
            "repeat the current state.",
        ),
        Mistake(
            "filter-outside-prior",
            "You estimate the likelihood where the prior is zero: reject such proposals first.",
        ),
    ],
)
