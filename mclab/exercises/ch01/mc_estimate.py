"""An average and its error bar."""

import numpy as np

from mclab.arrays import FloatArray
from mclab.exercises.kit import basics
from mclab.exercises.kit.outputs import read_numbers, require_close
from mclab.exercises.kit.raising import forgiving_casts
from mclab.exercises.kit.strategies import decimals, problems, vectors
from mclab.exercises.running.messages import Routine, Rules
from mclab.exercises.spec import Check, Exercise, Mistake
from mclab.exercises.trial import Problem, Trial, Violation

PROBLEMS = problems(values=vectors(decimals(-20, 20), 2, 30))
PINNED = [
    {"values": np.array([7.0, 1.0, 4.0, 12.0, 2.0])},
    {"values": np.array([1, 0, 0, 1, 1, 1, 0])},
    {"values": np.array([3e-9, -1e-9, 8e-9])},
    {"values": np.sin(np.arange(150.0)).round(2)},
]
FAR_FROM_ZERO = [
    {"values": 1e9 + np.array([1.0, 2.0, 6.0])},
    {"values": -4e10 + np.array([0.5, 3.0, 1.25, 7.0, 2.0])},
]


def result(trial: Trial, problem: Problem) -> list[float]:
    return read_numbers(trial.run(problem).values[0], "mean", "standard_error")


def mean_is_right(trial: Trial, problem: Problem) -> None:
    values = problem["values"]
    tolerance = 1e-10 * np.abs(values).max()
    require_close(trial, "mean", result(trial, problem)[0], values.mean(), tolerance)


def error_is_right(trial: Trial, problem: Problem) -> None:
    # Loose enough for any formula, so that cancellation costs only the check that is about it.
    _compare_error(
        trial, problem, result(trial, problem)[1], 1e-7 * np.abs(problem["values"]).max()
    )


def survives_offset(trial: Trial, problem: Problem) -> None:
    error = result(trial, problem)[1]
    try:
        _compare_error(trial, problem, error, 1e-4)
    except Violation as fault:
        fault.mistake = "cancellation"
        raise


def _compare_error(trial: Trial, problem: Problem, got: float, tolerance: float) -> None:
    values = problem["values"]
    exact = values.std(ddof=1) / np.sqrt(len(values))
    require_close(trial, "standard error", got, exact, tolerance)


def spread_over(values: FloatArray, ddof: int, divisor: float) -> tuple[float, float]:
    return values.mean(), values.std(ddof=ddof) / divisor


MEAN = Check("The mean is right", 2, mean_is_right, PINNED, PROBLEMS, gate=True)
STANDARD_ERROR = Check(
    "The standard error is right", 5, error_is_right, PINNED, PROBLEMS, gate=True
)

EXERCISE = Exercise(
    signature="mc_estimate(values)",
    title="An estimate with an error bar",
    level="warm-up",
    section="Error bars",
    statement=r"""
        `values` is a one-dimensional array of $n \ge 2$ independent evaluations
        $f(X_1), \dots, f(X_n)$. Return the tuple `(mean, standard_error)`: the Monte Carlo
        estimate of $\mathbb{E}[f(X)]$, and its standard error, from the sample variance with
        divisor $n - 1$.

        The values may be large beside their spread, like $10^9 + 1$ and $10^9 + 2$. You may use
        NumPy's `mean`, `var` and `std`, but not `scipy.stats.sem`.
    """,
    returns="Return (mean, standard_error).",
    hints=[
        "The standard deviation says how much one value varies. How much does an average of $n$ "
        "of them vary?",
        "`np.var` and `np.std` divide by $n$ unless you pass `ddof`.",
    ],
    rules=Rules(banned=(Routine("scipy.stats", "sem", "scipy.stats.sem"),)),
    checks=forgiving_casts(
        "values",
        [
            basics.runs(PINNED[:1]),
            basics.returns_numbers(PINNED, "mean", "standard_error"),
            MEAN,
            STANDARD_ERROR,
            Check("Copes with values far from zero", 2, survives_offset, FAR_FROM_ZERO),
            basics.keeps_arguments(1, PINNED[:1]),
        ],
    ),
    mistakes=[
        Mistake(
            "order-swapped",
            "You return the standard error first, but the mean comes first.",
            MEAN,
            [lambda v: spread_over(v, 1, np.sqrt(len(v)))[::-1]],
        ),
        Mistake(
            "standard-deviation",
            "You return the standard deviation of the values, but the standard error is that of "
            "their average, which shrinks as n grows.",
            STANDARD_ERROR,
            [lambda v: spread_over(v, 1, 1), lambda v: spread_over(v, 0, 1)],
        ),
        Mistake(
            "variance-over-n",
            "Your variance divides by n, but the sample variance divides by n - 1.",
            STANDARD_ERROR,
            [lambda v: spread_over(v, 0, np.sqrt(len(v)))],
        ),
        Mistake(
            "no-root-of-n",
            "You divide the standard deviation by n, but it is the variance that falls as 1/n.",
            STANDARD_ERROR,
            [lambda v: spread_over(v, 1, len(v)), lambda v: spread_over(v, 0, len(v))],
        ),
        Mistake(
            "variance-for-deviation",
            "You use a variance where a standard deviation belongs: a square root is missing.",
            STANDARD_ERROR,
            [
                lambda v: (v.mean(), v.var(ddof=1) / len(v)),
                lambda v: (v.mean(), v.var(ddof=1) / np.sqrt(len(v))),
            ],
        ),
        Mistake(
            "cancellation",
            "Your variance loses its digits to round-off when the values are far from zero, as "
            "happens when two huge sums are subtracted instead of centring the values first.",
        ),
    ],
)
