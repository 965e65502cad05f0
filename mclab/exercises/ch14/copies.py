"""What the two resampling exercises share. Both are judged by how often each index is copied."""

from collections.abc import Sequence

import numpy as np

from mclab.arrays import BoolArray, FloatArray, IntArray
from mclab.exercises.evidence import Sample
from mclab.exercises.kit import basics
from mclab.exercises.kit.outputs import read_array
from mclab.exercises.kit.strategies import probabilities, problems
from mclab.exercises.pictures import Bars
from mclab.exercises.spec import Check
from mclab.exercises.trial import Problem, Trial, Violation

ROUND_OFF = 1e-9
_SHOWN = 20  # the particles that evidence and pictures cover


def weighted(masses: Sequence[float] | FloatArray) -> Problem:
    return {"weights": np.divide(masses, np.sum(masses))}


TYPICAL = {"weights": np.array([0.11, 0.17, 0.43, 0.05, 0.24])}
UNEVEN = [
    TYPICAL,
    weighted([0, 3.1, 0, 0.9, 7.3, 1e-30, 1.57, 0.02, 0]),
    weighted(np.sqrt(np.arange(1, 13)) % 1 + 0.1),
]
EDGES = [
    {"weights": np.array([1.0])},
    {"weights": np.array([0.0, 1.0, 0.0])},
    {"weights": np.full(4, 0.25)},
    {"weights": np.array([0.5, 0.0, 0.25, 0.25])},
    {"weights": np.full(49, 1 / 49)},
    weighted(np.exp(-30 * (np.sqrt(np.arange(1_201)) % 1))),
]
PROBLEMS = problems(weights=probabilities(8))


def count_copies(trial: Trial, problem: Problem, calls: int) -> IntArray:
    """How often each particle is chosen in each of several calls."""
    weights, n = problem["weights"], len(problem["weights"])
    indices = np.array([read_array(v, (n,)) for v in trial.run(problem, repeats=calls).values])
    if (stray := indices[~np.isin(indices, np.arange(n))]).size:
        raise Violation(f"Your result holds {stray[0]:g}, not an index from 0 to {n - 1}.")
    cells = indices.astype(int) + n * np.arange(calls)[:, np.newaxis]
    copies = np.bincount(cells.ravel(), minlength=calls * n).reshape(calls, n)
    trial.evidence = Sample(copies[:, :_SHOWN].astype(float))
    labels = [str(i) for i in range(min(n, _SHOWN))]
    trial.picture = Bars("index", labels, copies.mean(axis=0)[:_SHOWN] / n, weights[:_SHOWN])
    return copies


def forbid(is_wrong: BoolArray, copies: IntArray, weights: FloatArray, rule: str) -> None:
    """Raise for the first count that breaks the rule, or that copies a particle of weight 0."""
    impossible = (copies > 0) & (weights == 0)
    for call, i in np.argwhere(is_wrong | impossible)[:1]:
        raise Violation(
            f"Index {i} appears {copies[call, i]} time{'s' * int(copies[call, i] != 1)} in one "
            f"result, but N * weights[{i}] is {len(weights) * weights[i]:.4g}, so it should "
            f"{'never appear' if weights[i] == 0 else rule}."
        )


def opening_checks() -> list[Check]:
    def probe(trial: Trial, problem: Problem) -> None:
        count_copies(trial, problem, 20)

    return [
        basics.runs([TYPICAL]),
        Check("Gives N indices", 1, probe, [TYPICAL], gate=True),
        basics.uses_rng(TYPICAL, min_randomness=10, repeats=100),
    ]
