"""The ranks of simulation-based calibration, with ties broken at random."""

from collections.abc import Callable
from typing import Any

import numpy as np
from hypothesis import strategies as st

from mclab.arrays import FloatArray, IntArray
from mclab.exercises.evidence import Sample
from mclab.exercises.kit import basics
from mclab.exercises.kit.formulas import require_all_close
from mclab.exercises.kit.outputs import read_array, require_finite
from mclab.exercises.kit.strategies import vectors
from mclab.exercises.pictures import Bars
from mclab.exercises.spec import Check, Exercise, Mistake, Sizes
from mclab.exercises.trial import Problem, Trial, Violation
from mclab.verify import Comparison, compare_discrete, compare_pairs, strongest


def case(truths: Any, draws: Any) -> Problem:
    return {"truths": np.array(truths), "draws": np.array(draws)}


def neighbours(truths: FloatArray) -> Problem:
    """Draws that miss their truth by the least that floats can, five below it and three above."""
    return case(truths, np.nextafter(truths[:, np.newaxis], np.repeat([-np.inf, np.inf], [5, 3])))


DISTINCT = [
    case([0.5, 2.0], [[0.9, 0.1, 0.7, 1.3], [1.0, -3.0, 2.5, 0.0]]),
    case([1, 9, 4], [[2, 3, 5], [7, 0, 8], [6, 3, 5]]),
    case([2e-30, -1e-30], [[1e-30, 3e-30, 0.0, 4e-30, 5e-30], [-2e-30, 0.0, 1e-30, 2e-30, 3e-30]]),
    case([1e12 + 1], [[1e12, 1e12 + 2, 1e12 + 3, 1e12 - 1, 1e12 + 4, 1e12 - 2, 1e12 - 3]]),
    case([0.0, 3.0], [[1.0], [1.0]]),
    neighbours(np.array([1.0, 0.3, -2.5, 7.0, 40.0, -0.1])),
]
# Odd truths among even draws never tie.
DISTINCT_PROBLEMS = st.integers(1, 5).flatmap(
    lambda m: (
        st.lists(vectors(st.integers(-4, 4), m + 1), min_size=1, max_size=3)
        .map(np.array)
        .map(lambda rows: case(2 * rows[:, 0] + 1, 2 * rows[:, 1:]))
    )
)
TIED = [
    case([2, 1, 0, 3], [[2, 0, 2, 5, 2], [1, 1, 1, 1, 1], [4, 0, 1, 3, 3], [3, 1, 3, 0, 3]]),
    case([1e17, 1e-20, 0.5], [[1e17, 0, 1e17], [2e-20, 1e-20, 0], [0.1, 0.7, 0.9]]),
    case([7.0], [[7.0] * 12]),
]


def count(truths: FloatArray, draws: FloatArray) -> tuple[IntArray, IntArray]:
    """For each row, the draws below the truth and those equal to it."""
    return (truths > draws.T).sum(axis=0), (truths == draws.T).sum(axis=0)


def ranker(extra: Callable[[IntArray, np.random.Generator], Any]) -> Callable[..., Any]:
    """An answer that adds ``extra(ties, rng)`` to the number of draws below."""

    def answer(truths: FloatArray, draws: FloatArray, rng: np.random.Generator) -> Any:
        below, ties = count(truths, draws)
        return below + extra(ties, rng)

    return answer


def is_right(trial: Trial, problem: Problem) -> None:
    below, _ = count(**problem)
    got = read_array(trial.run(problem).values[0], below.shape)
    try:
        require_all_close(trial, "rank", got, below.astype(float), 1e-9)
    except Violation as fault:
        # Plain problems come first, so an answer that fails here has passed those.
        if np.isclose(problem["truths"], problem["draws"].T).all():
            fault.mistake = "close-is-not-tied"
        raise


def places_among_ties(trial: Trial, problem: Problem) -> tuple[FloatArray, IntArray]:
    """Each call's ranks less the number of draws below, and each row's number of ties."""
    below, ties = count(**problem)
    values = trial.run(problem, repeats=trial.size).values
    places = np.stack([read_array(value, below.shape) for value in values]) - below
    trial.evidence = Sample(np.column_stack([places, places[:, 0] - places[:, -1]]))
    require_finite(places)
    for i, column in enumerate(places.T):
        if (stray := column[~np.isin(column, np.arange(ties[i] + 1))]).size:
            raise Violation(
                f"Your rank[{i}] is {below[i] + stray[0]:g}, but should be a whole number from "
                f"{below[i]}, the count of draws below the truth, to {below[i] + ties[i]}, the "
                "count of those below or equal to it."
            )
    return places, ties


def breaks_ties_fairly(trial: Trial, problem: Problem) -> Comparison:
    places, ties = places_among_ties(trial, problem)
    below, _ = count(**problem)
    results, pictures = [], []
    for i in np.flatnonzero(ties):
        ranks = (below[i] + places[:, i]).astype(int)
        probs = np.concatenate([np.zeros(below[i]), np.full(ties[i] + 1, 1 / (ties[i] + 1))])
        results.append(compare_discrete(ranks, probs, f"rank[{i}]"))
        shares = np.bincount(ranks, minlength=len(probs)) / len(ranks)
        pictures.append(Bars(f"rank[{i}]", [str(k) for k in range(len(probs))], shares, probs))
    trial.picture = pictures[int(np.argmin([result.p_value for result in results]))]
    return strongest(results)


def rows_are_independent(trial: Trial, problem: Problem) -> Comparison:
    places, ties = places_among_ties(trial, problem)
    uniforms = (places + trial.rng.random(places.shape)) / (ties + 1)
    return strongest(
        compare_pairs(uniforms[:, i], uniforms[:, j], f"rank[{i}] and rank[{j}]")
        for j in range(len(ties))
        for i in range(j)
    )


SIZES = Sizes(pinned=600, confirm=8_000)
VALUES = Check("Is right without ties", 3, is_right, DISTINCT, DISTINCT_PROBLEMS, gate=True)
TIES = Check("Breaks ties fairly", 4, breaks_ties_fairly, TIED, sizes=SIZES, gate=True)
ROWS = Check("Treats rows independently", 2, rows_are_independent, TIED[:1], sizes=SIZES)

EXERCISE = Exercise(
    signature="calibration_ranks(truths, draws, rng)",
    title="Ranks that survive ties",
    level="core",
    section="Simulation-based calibration",
    statement=r"""
        In each of $n$ simulations, `truths[i]` is the parameter that made the data, and the row
        `draws[i]` holds $m$ posterior draws. Return the $n$ ranks, each a whole number from 0 to
        $m$: the number of the row's draws that come before its truth in increasing order.

        The parameter may be discrete, so draws can equal the truth exactly. Put equal values in a
        uniformly random order, independently for each row. Values that differ at all are not
        tied, whatever their size.
    """,
    returns="Return an array of n ranks.",
    hints=[
        "If the truth ties with three draws, how many places can it take among them? Is any of "
        "those places more likely than another?",
        "Adding a little noise cannot work at every scale. Count instead.",
    ],
    checks=[
        basics.runs(DISTINCT[:1]),
        VALUES,
        TIES,
        basics.uses_rng(TIED[0], min_randomness=10, repeats=40),
        ROWS,
        basics.keeps_arguments(1, [DISTINCT[0], *TIED[:2]]),
    ],
    mistakes=[
        Mistake(
            "counts-above",
            "You count the draws above the truth, but its rank counts those below.",
            VALUES,
            [lambda truths, draws, rng: count(-truths, -draws)[0]],
        ),
        Mistake(
            "counts-from-one",
            "Your ranks start at 1, but a truth below every draw has rank 0.",
            VALUES,
            [ranker(lambda ties, rng: 1)],
        ),
        Mistake(
            "close-is-not-tied",
            "You lose the order of values that are very close, as added noise, rounding or a "
            "tolerance would: compare them exactly.",
        ),
        Mistake(
            "ties-not-random",
            "You always give the truth the same place among its ties, so even a correct sampler "
            "would have ranks that are not uniform.",
            TIES,
            [
                ranker(lambda ties, rng: 0),
                ranker(lambda ties, rng: ties),
                ranker(lambda ties, rng: ties / 2),
                ranker(lambda ties, rng: ties // 2),
            ],
        ),
        Mistake(
            "coin-for-each-tie",
            "You toss a coin for each tied draw, which favours the middle: in a random order, "
            "every place among the ties is equally likely.",
            TIES,
            [ranker(lambda ties, rng: rng.binomial(ties, 0.5))],
        ),
        Mistake(
            "last-place-missed",
            "The truth never comes after all of its ties: there is one more place than there are "
            "tied draws.",
            TIES,
            [ranker(lambda ties, rng: rng.integers(np.maximum(ties, 1)))],
        ),
        Mistake(
            "ends-too-rare",
            "The first and last places among the ties get half the chance of the others, as "
            "happens when a uniform is rounded to the nearest whole number.",
            TIES,
            [ranker(lambda ties, rng: np.round(ties * rng.random(len(ties))))],
        ),
        Mistake(
            "shared-randomness",
            "One random number breaks the ties of every row, but each row needs its own.",
            ROWS,
            [ranker(lambda ties, rng: np.floor(rng.random() * (ties + 1)))],
        ),
    ],
)
