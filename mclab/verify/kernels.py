"""Exact tests of Markov kernels.

The states of one chain are dependent, so no i.i.d. test applies to them. These tests run many
short chains instead, one per row, and use one value from each. The first two are those of Gandy
and Scott, "Unit testing for MCMC and other Monte Carlo methods" (arXiv:2001.06465).

`rank_steps` is the exception: it turns the steps of one chain into independent uniforms.
"""

from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from mclab.arrays import FloatArray, require_count
from mclab.mcmc import Kernel, State
from mclab.verify.comparison import Comparison, strongest
from mclab.verify.events import binomial_p_values
from mclab.verify.marginal import compare_discrete
from mclab.verify.two_sample import compare_samples

# Maps states, one row per chain, to (next states, anything).
Step = Callable[[FloatArray, np.random.Generator], tuple[FloatArray, Any]]
# Maps (n, rng) to n independent draws from the target, one per row.
ExactSampler = Callable[[int, np.random.Generator], FloatArray]

_FLOW_LEVELS = [0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98]


class View(NamedTuple):
    """One number for each state, and what it means if those numbers run too high or too low."""

    name: str
    values: FloatArray
    if_high: str
    if_low: str


def as_step(kernel: Kernel, n_steps: int = 1) -> Step:
    """`n_steps` of a kernel from `mclab.mcmc`, as one step on plain arrays.

    With more than one, what the kernel keeps in its state from step to step is tested too.
    """
    require_count(n_steps, "n_steps", minimum=1)

    def step(position: FloatArray, rng: np.random.Generator) -> tuple[FloatArray, Any]:
        state = State(position)
        for _ in range(n_steps):
            state, info = kernel(state, rng)
        return state.position, info

    return step


def compare_invariance(
    kernel: Step, sample_target: ExactSampler, n_chains: int, n_steps: int, rng: np.random.Generator
) -> Comparison:
    """Test that chains started from exact draws still follow the target after `n_steps`.

    A kernel that never moves passes. Use `compare_transitions` as well where you can.
    """
    moved = _run(kernel, sample_target(n_chains, rng), n_steps, rng)[-1]
    return compare_states(moved, sample_target(n_chains, rng))


def compare_ranks(
    kernel: Step, sample_target: ExactSampler, n_chains: int, n_steps: int, rng: np.random.Generator
) -> Comparison:
    """Test that a kernel is reversible with respect to the target.

    An exact draw is put at a random place in a path of `n_steps` steps, and the kernel fills in
    both directions. Given the path, every place is equally likely, so the draw's rank is uniform.
    This does not hold for a kernel that is only invariant, such as a systematic Gibbs sweep.
    """
    start = sample_target(n_chains, rng)
    path = np.stack([start, *_run(kernel, start, n_steps, rng), *_run(kernel, start, n_steps, rng)])
    place, step = rng.integers(n_steps + 1, size=n_chains), np.arange(n_steps)[:, np.newaxis]
    on_path = np.vstack([step < place, step < n_steps - place])
    results = []
    for view in _views(path.reshape(len(path) * n_chains, -1)):
        values = view.values.reshape(len(path), n_chains)
        lower = np.sum((values[1:] < values[0]) & on_path, axis=0)
        tied = np.sum((values[1:] == values[0]) & on_path, axis=0)
        ranks = lower + rng.integers(tied + 1)  # rejections cause ties; break them at random
        uniform = np.full(n_steps + 1, 1 / (n_steps + 1))
        results.append(compare_discrete(ranks, uniform, f"the exact draw's rank by {view.name}"))
    return strongest(results)


def compare_transitions(
    kernel: Step,
    reference: Step,
    start: FloatArray,
    n_chains: int,
    n_steps: int,
    rng: np.random.Generator,
) -> Comparison:
    """Test that `n_steps` steps from one fixed state have the same law under both kernels."""
    starts = np.repeat(np.asarray(start, dtype=float)[np.newaxis], n_chains, axis=0)
    return compare_states(
        _run(kernel, starts, n_steps, rng)[-1], _run(reference, starts, n_steps, rng)[-1]
    )


def compare_states(got: FloatArray, expected: FloatArray) -> Comparison:
    """Test that two sets of independent states, one per row, have the same joint law."""
    pooled = np.concatenate([got, expected]).reshape(len(got) + len(expected), -1)
    return strongest(compare_view(view, len(got)) for view in _views(pooled))


def compare_view(view: View, n: int) -> Comparison:
    """Test the first n values against the rest, and say which way they are off."""
    got, expected = view.values[:n], view.values[n:]
    result = compare_samples(got, expected, view.name)
    if result.p_value > 0.01:  # there is no fault to explain
        return result
    ours, theirs = (np.searchsorted(np.sort(x), view.values, "right") for x in (got, expected))
    gaps = ours - theirs
    return explained(view.if_low if gaps.max() >= -gaps.min() else view.if_high, result)


def explained(meaning: str, result: Comparison) -> Comparison:
    """The same result, with its meaning in plain words ahead of the numbers."""
    numbers = result.symptom[0].lower() + result.symptom[1:]
    return result._replace(symptom=f"{meaning[0].upper()}{meaning[1:]}: {numbers}")


def compare_flows(before: FloatArray, after: FloatArray, landmarks: FloatArray) -> Comparison:
    """Test that chains started from exact draws, `before`, leave a region as often as enter it.

    That is what invariance means, so each chain that crosses a border is a fair coin. Chains that
    do not cross add no noise, which makes this much sharper than `compare_invariance` for small
    steps. The borders are placed by `landmarks`: other exact draws, independent of these.
    """
    n = len(before)
    pooled = np.concatenate([before, after, landmarks]).reshape(2 * n + len(landmarks), -1)
    results = []
    for name, values, if_high, if_low in _views(pooled, scaled_by=pooled[2 * n :]):
        for border in np.quantile(values[2 * n :], _FLOW_LEVELS):
            was_below, is_below = values[:n] <= border, values[n : 2 * n] <= border
            up, down = int(np.sum(was_below & ~is_below)), int(np.sum(is_below & ~was_below))
            symptom = (
                f"Chains that start from the target drift off it, so that "
                f"{if_high if up > down else if_low}: {name} rose past {border:.4g} in {up:,} of "
                f"{n:,} chains and fell past it in {down:,}; those should be about equal."
            )
            results.append(Comparison(float(binomial_p_values(up, up + down, 0.5)), symptom))
    return strongest(results)


def rank_steps(got: FloatArray, rivals: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Place a summary of each step among those of correct steps from the same state.

    `got` has shape (n,) and `rivals` shape (m, n). If the steps are right, each rank is uniform
    whatever came before. So the results are independent uniforms, even along one chain.
    """
    lower, tied = np.sum(rivals < got, axis=0), np.sum(rivals == got, axis=0)
    return np.asarray((lower + (tied + 1) * rng.random(len(got))) / (len(rivals) + 1))


def _run(
    kernel: Step, state: FloatArray, n_steps: int, rng: np.random.Generator
) -> list[FloatArray]:
    require_count(n_steps, "n_steps", minimum=1)
    states = []
    for _ in range(n_steps):
        state = kernel(state.copy(), rng)[0]
        states.append(state)
    return states


def _views(states: FloatArray, scaled_by: FloatArray | None = None) -> Iterator[View]:
    """Scalar summaries that between them show location, spread and correlation.

    By default they are scaled by the states themselves, which treats all rows alike and so keeps
    the tests exact. Each is in the units of a coordinate, so that a reader can compute it too.
    """
    d = states.shape[1]
    ruler = states if scaled_by is None else scaled_by
    centre, spread = ruler.mean(axis=0), ruler.std(axis=0)
    spread = np.where((spread > 0) & np.isfinite(spread), spread, 1)
    centred = states - centre
    names = ["the state"] if d == 1 else [f"coordinate {i}" for i in range(d)]
    for name, values in zip(names, states.T, strict=True):
        yield View(name, values, f"{name} is often too high", f"{name} is often too low")
    for i, name in enumerate(names):
        yield View(
            f"the distance of {name} from {_rounded(centre[i], spread[i])}",
            np.abs(centred[:, i]),
            f"{name} is too spread out",
            f"{name} is not spread out enough",
        )
    for i, j in combinations(range(d), 2):
        meaning = f"coordinates {i} and {j} do not vary together as they should"
        for slope in (spread[i] / spread[j], -spread[i] / spread[j]):
            blend = f"x[{i}] {'+' if slope > 0 else '-'} {abs(slope):.3g} * x[{j}]"
            middle = _rounded(centre[i] + slope * centre[j], spread[i])
            values = np.abs(centred[:, i] + slope * centred[:, j])
            yield View(f"the distance of {blend} from {middle}", values, meaning, meaning)


def _rounded(value: float, spread: float) -> str:
    """`value` to about a hundredth of `spread`."""
    return f"{round(float(value), 2 - int(np.floor(np.log10(spread)))) + 0.0:.12g}"
