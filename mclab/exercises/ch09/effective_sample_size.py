"""The effective sample size of one chain, by Geyer's initial positive sequence."""

from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile

import numpy as np

from mclab.arrays import FloatArray
from mclab.exercises.ch09 import series
from mclab.exercises.ch09.series import autoregression, exact_autocorrelation
from mclab.exercises.kit import basics
from mclab.exercises.kit.outputs import read_array, require_close
from mclab.exercises.spec import Check, Exercise, Mistake
from mclab.exercises.trial import Problem, Trial


def pair_sums(rho: FloatArray) -> FloatArray:
    return np.asarray(rho[: len(rho) // 2 * 2].reshape(-1, 2).sum(axis=1))


def positive_run(terms: FloatArray) -> float:
    """The sum of the terms before the first that is not positive."""
    return float(sum(takewhile(lambda term: term > 0, terms)))


def geyer(rho: FloatArray) -> float:
    return 2 * positive_run(pair_sums(rho)) - 1


def one_pair_too_many(rho: FloatArray) -> float:
    pairs = pair_sums(rho)
    return geyer(rho) + 2 * float(pairs[pairs <= 0][:1].sum())


def with_tau(tau: Callable[[FloatArray], float]) -> Callable[[FloatArray], float]:
    """An answer that gets tau from the autocorrelations in this way."""
    return lambda x: len(x) / tau(exact_autocorrelation(x))


def is_clear_cut(x: FloatArray) -> bool:
    """Whether round-off cannot change where the sum stops, or spoil the division."""
    rho = exact_autocorrelation(x)
    return bool(np.abs(pair_sums(rho)).min() > 1e-6 and geyer(rho) > 0.05)


def is_right(trial: Trial, problem: Problem) -> None:
    got = float(read_array(trial.run(problem).values[0], ()))
    exact = with_tau(geyer)(problem["x"])
    require_close(trial, "effective sample size", got, exact, 1e-7 * exact)


PINNED = [
    {"x": autoregression(0.6, 40, 6)},
    {"x": autoregression(-0.5, 61, 7)},
    {"x": np.array([0, 0, 1, 1, 1, 0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 0, 0, 1])},
    {"x": 1e-10 * (30 + autoregression(0.8, 200, 8))},
    # Slow drift under fast noise: the pair sums stay positive for long, and do not always fall.
    {"x": np.round(np.arange(900) / 200 + autoregression(-0.3, 900, 9), 2)},
    # Chains so short that the sum stops at the very last pair, or does not stop at all.
    {"x": np.array([0.3, 1.1, 2.4, 2.9])},
    {"x": np.array([0.4, 1.5, 2.1])},
    {"x": np.array([0.0, 5.0, 2.0, 1.0, 6.0])},
    # A chain that is still drifting, whose sum runs past lag 1,000.
    {"x": np.round(np.arange(2_900) / 50 + autoregression(0.2, 2_900, 10), 2)},
]
PROBLEMS = series.varying(6, 24).filter(is_clear_cut).map(lambda x: {"x": x})
VALUE = Check("The effective sample size is right", 9, is_right, PINNED, PROBLEMS, gate=True)
# On the shortest chains a mistake can make tau 0, and its result mere round-off.
TELLING = replace(VALUE, pinned=PINNED[:5])

EXERCISE = Exercise(
    signature="effective_sample_size(x)",
    title="What is a chain worth?",
    level="hard",
    section="The effective sample size",
    statement=r"""
        `x` holds $n$ successive values of one chain, perhaps a few thousand. Take its sample
        autocorrelations $\hat\rho_0, \dots, \hat\rho_{n-1}$, as in the first exercise, and add
        them in pairs:
        $P_j = \hat\rho_{2j} + \hat\rho_{2j+1}$, dropping a last one that has no partner.

        Keep the pairs that come before the first $P_j \le 0$, or all of them if there is none.
        Estimate $\tau = 1 + 2 (\rho_1 + \rho_2 + \cdots)$ from the lags in those pairs, and return
        $n / \tau$. You may assume that this $\tau$ is positive. Do not split the chain, smooth the
        pairs or cap the result, and do not use a library of diagnostics.
    """,
    returns="Return the effective sample size, a single number.",
    hints=[
        r"The first pair holds $\hat\rho_0 = 1$, which $\tau$ counts once and not twice.",
        "A chain that tends to jump from one side to the other has a negative "
        r"$\hat\rho_1$, and is worth *more* than $n$ independent draws. Try one.",
    ],
    rules=series.RULES,
    checks=[basics.runs(PINNED[:1]), VALUE, basics.keeps_arguments(1, PINNED[:1])],
    mistakes=[
        Mistake(
            "cut-at-first-negative",
            "You stop at the first negative autocorrelation, but single ones can be negative for "
            "good reason: stop at the first pair whose sum is not positive.",
            TELLING,
            [with_tau(lambda rho: 2 * positive_run(rho) - 1)],
        ),
        Mistake(
            "lag-zero-miscounted",
            "Your tau is too large by a whole number: lag 0 is in the first pair, and should "
            "count exactly once.",
            TELLING,
            [with_tau(lambda rho: geyer(rho) + 1), with_tau(lambda rho: geyer(rho) + 2)],
        ),
        Mistake(
            "factor-two-missing",
            "You count each autocorrelation once, but every lag after 0 counts twice.",
            TELLING,
            [with_tau(lambda rho: positive_run(pair_sums(rho)))],
        ),
        Mistake(
            "pairs-misaligned",
            "You pair lags 1 and 2, then 3 and 4, but the pairs begin with lags 0 and 1.",
            TELLING,
            [with_tau(lambda rho: 1 + 2 * positive_run(pair_sums(rho[1:])))],
        ),
        Mistake(
            "never-stops",
            "You skip negative pairs but carry on, and so add up positive noise: stop for good at "
            "the first one.",
            TELLING,
            [with_tau(lambda rho: 2 * float(pair_sums(rho).clip(min=0).sum()) - 1)],
        ),
        Mistake(
            "stopping-pair-kept",
            "Your sum includes the first pair that is not positive, but should end just before it.",
            TELLING,
            [with_tau(one_pair_too_many)],
        ),
        Mistake(
            "capped",
            "You never return more than n, but a chain with negative autocorrelations can be "
            "worth more than n independent draws.",
            TELLING,
            [with_tau(lambda rho: max(1, geyer(rho)))],
        ),
        Mistake(
            "tau-returned",
            "You return tau, but the effective sample size is n / tau.",
            TELLING,
            [with_tau(lambda rho: len(rho) / geyer(rho))],
        ),
    ],
)
