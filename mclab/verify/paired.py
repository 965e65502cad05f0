"""Exact tests on pairs of draws, which need no formula for their distribution.

Suppose that the two members of a pair have the same distribution, however they depend on each
other. Then for any region, "only the first is inside" is as likely as "only the second is". Over
independent pairs those are tosses of a fair coin, and pairs that agree add no noise.

The regions are placed by *landmarks*: further draws, independent of the pairs.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from mclab.arrays import BoolArray, FloatArray
from mclab.verify.comparison import Comparison, percent, strongest
from mclab.verify.events import binomial_p_values
from mclab.verify.inputs import Table
from mclab.verify.kernels import View

_TAILS = np.array([1e-4, 1e-3, 0.005, 0.02, 0.05, 0.1, 0.2, 0.35])
_LEVELS = np.concatenate([_TAILS, [0.5], 1 - _TAILS])
_MAX_ATOMS = 30
_MAX_COLUMN_PAIRS = 100


def n_landmarks(n_pairs: int) -> int:
    """How many further draws to spend on placing the regions for this many pairs."""
    return max(500, n_pairs // 5)


def compare_paired(
    got: Table, expected: Table, landmarks: Table, these: str, those: str
) -> Comparison:
    """Test that each row of `got` has the same distribution as its partner in `expected`.

    The symptom reads "in 3% of 1,000 {these}, against 5% {those}".
    """
    n = len(got.values)
    rows = _snapped(np.vstack([got.values, expected.values, landmarks.values]), landmarks.values)
    results = []
    for view in _views(got.names, rows, rows[2 * n :]):
        ours, theirs, marks = np.split(view.values, [n, 2 * n])
        borders = np.unique(np.quantile(marks, _LEVELS, method="lower"))
        atoms = common_values(marks, _MAX_ATOMS)
        # Being above a least value that is common says no more than not being equal to it.
        borders = borders[(borders > marks.min()) | ~np.isin(borders, atoms)]
        first, second = (
            np.vstack([x > borders[:, np.newaxis], x == atoms[:, np.newaxis]])
            for x in (ours, theirs)
        )
        p_values = _fair_coin(first & ~second, second & ~first)
        seen, due = first.mean(axis=1), second.mean(axis=1)
        i = int(np.lexsort((-np.abs(seen - due), p_values))[0])
        if i < len(borders):
            meaning = view.if_high if seen[i] > due[i] else view.if_low
            event = f"{meaning}: {view.name} is above {borders[i]:.6g}"
        else:
            event = f"{view.name} is exactly {atoms[i - len(borders)]:.6g}"
        symptom = (
            f"It seems that {event} in {percent(seen[i])} of {n:,} {these}, against "
            f"{percent(due[i])} {those}."
        )
        results.append(Comparison(min(1.0, float(p_values[i]) * len(p_values)), symptom))
    return strongest(results)


def compare_directions(before: Table, after: Table, landmarks: Table) -> Comparison:
    """Test that each move is as likely as its reverse, which is what detailed balance means.

    Reversing a move turns a rise into a fall, and a clockwise turn into an anticlockwise one.
    """
    names = before.names
    start, end, marks = (_snapped(t.values, landmarks.values) for t in (before, after, landmarks))
    moves = np.stack([start, end])
    paths = [_from_median(moves[..., i], marks[:, i]) for i in range(len(names))]

    def balance(amount: FloatArray, one_way: str, other_way: str) -> Comparison:
        forth, back = amount > 0, amount < 0
        return Comparison(
            float(_fair_coin(forth, back)),
            f"In one step of {len(amount):,} chains, {one_way} in {forth.sum():,} and "
            f"{other_way} in {back.sum():,}; those should be about equal.",
        )

    def turn(u: FloatArray, v: FloatArray, point: str) -> Comparison:
        return balance(u[0] * v[1] - v[0] * u[1], f"({point}) turns anticlockwise", "clockwise")

    results = []
    for name, u in zip(names, paths, strict=True):
        results.append(balance(u[1] - u[0], f"{name} rises", "falls"))
        results.append(turn(u, np.abs(u) - 0.25, f"{name}, its distance from the median"))
    for i, j in column_pairs(landmarks.values):
        results.append(turn(paths[i], paths[j], f"{names[i]}, {names[j]}"))
    return strongest(results)


def common_values(draws: FloatArray, limit: int) -> FloatArray:
    """The values that occur most often, if they occur more than twice."""
    values, counts = np.unique(draws, return_counts=True)
    commonest = np.argsort(-counts, kind="stable")[:limit]
    return values[commonest[counts[commonest] > 2]]


def column_pairs(landmarks: FloatArray) -> list[tuple[int, int]]:
    """All pairs of columns. If there are too many: the most correlated, and a spread of others."""
    pairs = list(combinations(range(landmarks.shape[1]), 2))
    if len(pairs) <= _MAX_COLUMN_PAIRS:
        return pairs
    sides = np.sign(landmarks - np.median(landmarks, axis=0))
    strength = np.abs(sides.T @ sides)[np.triu_indices(landmarks.shape[1], 1)]
    half = _MAX_COLUMN_PAIRS // 2
    chosen = np.union1d(np.argsort(-strength)[:half], np.linspace(0, len(pairs) - 1, half))
    return [pairs[int(i)] for i in chosen]


def _snapped(rows: FloatArray, landmarks: FloatArray) -> FloatArray:
    """In columns with atoms, move values onto a landmark that they miss only by round-off.

    Otherwise 0.1 + 0.2 and 0.3 would be different states. Both members of a pair pass through the
    same function, so the tests stay exact.
    """
    rows = rows.copy()
    for column, marks in zip(rows.T, landmarks.T, strict=True):
        if slack := 1e-13 * np.abs(common_values(marks, _MAX_ATOMS)).max(initial=0):
            points = np.append(np.unique(marks), np.inf)
            first = points[np.searchsorted(points, column - slack)]
            column[:] = np.where(first <= column + slack, first, column)
    return rows


def _from_median(values: FloatArray, landmarks: FloatArray) -> FloatArray:
    """Each value's quantile among the landmarks, less one half."""
    ordered = np.sort(landmarks)
    places = np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
    return np.asarray(places / (2 * len(ordered)) - 0.5)


def _fair_coin(heads: BoolArray, tails: BoolArray) -> FloatArray:
    """A p-value for each row of tosses."""
    tosses: Any = (heads | tails).sum(axis=-1)
    return binomial_p_values(heads.sum(axis=-1), tosses, 0.5)


def _views(names: list[str], rows: FloatArray, landmarks: FloatArray) -> Iterator[View]:
    """Summaries of location, spread and correlation, scaled in a way that heavy tails allow."""
    low, centre, high = np.quantile(landmarks, [0.1, 0.5, 0.9], axis=0, method="lower")
    spread = np.where(high > low, high - low, 1)
    centred = rows - centre
    for i, name in enumerate(names):
        yield View(name, rows[:, i], f"{name} runs too high", f"{name} runs too low")
    for i, name in enumerate(names):
        meanings = f"{name} is too spread out", f"{name} is not spread out enough"
        distance = f"the distance of {name} from the median"
        yield View(distance, np.abs(centred[:, i]), *meanings)
    for i, j in column_pairs(landmarks):
        meaning = f"{names[i]} and {names[j]} do not vary together as they should"
        for slope in np.array([1, -1]) * spread[i] / spread[j]:
            blend = f"{names[i]} {'+' if slope > 0 else '-'} {abs(slope):.3g} * {names[j]}"
            name = f"the distance of {blend} from {centre[i] + slope * centre[j]:.4g}"
            yield View(name, np.abs(centred[:, i] + slope * centred[:, j]), meaning, meaning)
