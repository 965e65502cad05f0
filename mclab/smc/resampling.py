"""Four ways to turn n weighted particles into n equally weighted ones (chapter 14).

Each takes `(weights, rng)` and returns n indices in increasing order, among which particle i
appears n * weights[i] times on average. They differ in how far the count strays from that.

All four lay the weights end to end as cells, drop pointers on them, and copy a particle once for
each pointer in its cell. The pointers come already sorted, so no search is needed and the cost is
O(n). A particle of weight zero is never copied, whichever uniforms turn up.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray, IntArray, probability_vector

# Maps n weights that sum to 1, and rng, to the n indices of the particles to copy.
Resampler = Callable[[ArrayLike, np.random.Generator], IntArray]


def multinomial_resample(weights: ArrayLike, rng: np.random.Generator) -> IntArray:
    """n indices from n weights that sum to 1, by independent pointers."""
    ends = _cell_ends(probability_vector(weights, "weights"))
    return _indices(_independent_pointers_below(ends, len(ends), rng))


def stratified_resample(weights: ArrayLike, rng: np.random.Generator) -> IntArray:
    """n indices, by one pointer placed independently in each of n equal strata."""
    stratum, depth = _locate_in_strata(probability_vector(weights, "weights"))
    # The last cell ends at depth 0 in stratum n, which has no pointer.
    offsets = np.append(rng.random(len(stratum)), 0.0)
    return _indices(stratum + (offsets[stratum] < depth))


def systematic_resample(weights: ArrayLike, rng: np.random.Generator) -> IntArray:
    """n indices, by a comb of evenly spaced pointers that is shifted by a single uniform."""
    stratum, depth = _locate_in_strata(probability_vector(weights, "weights"))
    stratum += rng.random() < depth
    return _indices(stratum)


def residual_resample(weights: ArrayLike, rng: np.random.Generator) -> IntArray:
    """n indices: each expected count's whole part for certain, and the rest independently."""
    masses = probability_vector(weights, "weights")
    expected = masses * (len(masses) / masses.sum())
    certain = (expected * (1 + 1e-12)).astype(np.int64)  # 49 * (1 / 49) falls just short of 1
    copies_so_far = np.cumsum(certain)
    if n_left := len(masses) - copies_so_far[-1]:
        ends = _cell_ends(np.maximum(expected - certain, 0))
        copies_so_far += _independent_pointers_below(ends, n_left, rng)
    return _indices(copies_so_far)


# The schemes above, by name.
RESAMPLERS: dict[str, Resampler] = {
    "multinomial": multinomial_resample,
    "stratified": stratified_resample,
    "systematic": systematic_resample,
    "residual": residual_resample,
}


def _cell_ends(masses: FloatArray) -> FloatArray:
    """Dividing by the last sum makes it exactly 1, and keeps empty cells empty."""
    ends = masses.cumsum()
    ends /= ends[-1]
    return ends


def _locate_in_strata(masses: FloatArray) -> tuple[IntArray, FloatArray]:
    """The stratum in which each cell ends, and how far into it, from 0 to 1."""
    position = _cell_ends(masses)
    position *= len(masses)
    stratum = position.astype(np.int64)
    position -= stratum
    return stratum, position


def _independent_pointers_below(ends: FloatArray, n: int, rng: np.random.Generator) -> IntArray:
    """How many of n independent uniforms lie below each of the increasing `ends`."""
    # Sorted uniforms are spaced like exponentials, so they can be drawn in order.
    arrivals = rng.standard_exponential(n + 1).cumsum()
    pointers = np.minimum(arrivals[:-1] / arrivals[-1], np.nextafter(1.0, 0.0))
    # NumPy's stable sort finds the two sorted runs, and merges them in one pass.
    merged = np.argsort(np.concatenate([ends, pointers]), kind="stable")
    return np.flatnonzero(merged < len(ends)) - np.arange(len(ends))


def _indices(pointers_below: IntArray) -> IntArray:
    """Pointer k belongs to the first cell with more than k pointers below its end."""
    cells_ended = np.bincount(pointers_below)[:-1]
    return cells_ended.cumsum(out=cells_ended)
