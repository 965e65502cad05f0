"""Stratified sampling (chapter 7).

Split the space into strata of known probability, and decide how many draws each gets instead of
leaving that to chance. The variation between strata then drops out of the error, and only the
variation within them remains.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mclab.arrays import FloatArray, IntArray, finite_vector, probability_vector, require_count
from mclab.direct.distribution import Distribution
from mclab.estimate.monte_carlo import Estimate


def stratified_estimate(values: Sequence[ArrayLike] | FloatArray, probs: ArrayLike) -> Estimate:
    """Combine strata. `values[j]` holds independent values from the one of probability probs[j]."""
    masses = probability_vector(probs)
    if len(values) != len(masses):
        raise ValueError(f"There are {len(values)} strata, but {len(masses)} probabilities.")
    strata = [finite_vector(stratum, f"values[{j}]") for j, stratum in enumerate(values)]
    if min(map(len, strata)) < 2:
        raise ValueError("A standard error needs at least two values in every stratum.")
    means = np.array([stratum.mean() for stratum in strata])
    errors = np.array([stratum.std(ddof=1) / math.sqrt(len(stratum)) for stratum in strata])
    return Estimate(float(masses @ means), math.hypot(*(masses * errors)))


def stratified_uniforms(n_strata: int, per_stratum: int, rng: np.random.Generator) -> FloatArray:
    """Row j holds uniform draws from the j-th of `n_strata` equal parts of the unit interval."""
    require_count(n_strata, "n_strata", minimum=1)
    require_count(per_stratum, "per_stratum", minimum=1)
    return (np.arange(n_strata)[:, np.newaxis] + rng.random((n_strata, per_stratum))) / n_strata


def allocate(n: int, shares: ArrayLike) -> IntArray:
    """Split n draws in proportion to `shares`, except that every stratum gets at least two.

    Shares equal to the probabilities are safe. Probability times standard deviation is optimal.
    """
    wanted = finite_vector(shares, "shares")
    if (wanted < 0).any() or not wanted.any():
        raise ValueError("shares must not be negative, and at least one must be positive.")
    require_count(n, minimum=2 * len(wanted))
    # What the strata that are raised to two take is given up by the others, in proportion.
    surplus = np.maximum(n * wanted / wanted.sum() - 2, 0)
    spare = n - 2 * len(wanted)
    running = np.cumsum(surplus) * (spare / surplus.sum() if surplus.any() else 0)
    return np.asarray(2 + np.diff(np.round(running), prepend=0), dtype=np.int64)


def stratify_mixture(
    f: Callable[[FloatArray], ArrayLike],
    components: Sequence[Distribution],
    probs: ArrayLike,
    counts: Sequence[int] | IntArray,
    rng: np.random.Generator,
) -> Estimate:
    """Estimate E[f] under a mixture, from `counts[j]` draws of each of its terms.

    Term j is `components[j]`, and has probability `probs[j]`. `allocate` gives suitable counts.
    """
    if len(counts) != len(components):
        raise ValueError(f"There are {len(components)} components, but {len(counts)} counts.")
    values = []
    for component, count in zip(components, counts, strict=True):
        require_count(count, "each count", minimum=2)
        values.append(f(component.rvs(size=count, random_state=rng)))
    return stratified_estimate(values, probs)
