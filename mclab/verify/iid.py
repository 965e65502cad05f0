"""One call that tests a sampler of independent draws."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mclab.arrays import FloatArray, require_count
from mclab.models.laws import Uniform
from mclab.verify.comparison import Comparison, strongest
from mclab.verify.dependence import compare_batches, compare_pairs, count_repeats, serial_pairs
from mclab.verify.events import binomial_p_values, compare_events
from mclab.verify.inputs import Quantities, Table, as_exact_sampler, as_sampler, measure, tabulate
from mclab.verify.marginal import compare_continuous, compare_discrete
from mclab.verify.paired import common_values, compare_paired, n_landmarks
from mclab.verify.verdict import Verdict

__tracebackhide__ = True

_MAX_MASSES = 200


def assert_iid(
    sample: Any,
    target: Any,
    *,
    n: int = 100_000,
    call_size: int = 1_000,
    quantities: Quantities | None = None,
    false_alarm_rate: float = 1e-6,
    seed: int | None = None,
) -> Comparison:
    """Fail unless ``sample(n, rng)``, or ``sample(rng)``, gives independent draws from `target`.

    `target` is a frozen SciPy distribution, a list of the probabilities of 0, 1, ..., or a sampler
    that you trust. The `n` draws are asked for `call_size` at a time, rounded up to whole calls.
    `quantities` names further functions of one draw to compare.
    """
    verdict = Verdict(false_alarm_rate, seed)
    require_count(n, minimum=100)
    require_count(call_size, "call_size", minimum=1)
    size = min(call_size, n)
    calls = -(-n // size)
    draw = as_sampler(sample, "sample")
    draw_exact = as_exact_sampler(target, "target")

    def read(batch: Any, source: str, like: Table | None) -> Table:
        return tabulate(batch, source, like=like).beside(measure(quantities, x=batch))

    marks = draw_exact(n_landmarks(n), verdict.ours)
    form, landmarks = tabulate(marks, "target"), read(marks, "target", None)
    tables = [read(draw(size, verdict.theirs), "sample", form) for _ in range(calls)]
    got = Table(landmarks.names, np.vstack([table.values for table in tables]))
    by_call, x = got.values.reshape(calls, size, -1), got.values[:, 0]

    law, independence = [], []
    if isinstance(target, list | tuple | np.ndarray):
        law.append(compare_discrete(x, target, "x"))
    elif len(form.names) == 1 and _has_masses(target, landmarks.values[:, 0]):
        law.append(_compare_masses(x, target, landmarks.values[:, 0]))
    continuous = len(form.names) == 1 and _has_smooth_cdf(target)
    if continuous:
        uniforms, by_cdf = _compare_with_cdf(x, target, verdict.ours)
        law.append(_outside_support(x, target) or by_cdf)
        if np.any(_rounded(x, 24) != x):  # single precision repeats more by chance
            independence.append(count_repeats(uniforms.reshape(calls, size))[0])
    exact = read(draw_exact(len(x), verdict.ours), "target", form)
    if quantities or not continuous:
        law.append(compare_paired(got, exact, landmarks, "draws", "of the target's"))
    independence.append(_compare_repeats(by_call, exact.values.reshape(by_call.shape)))
    independence.append(
        strongest(
            result
            for i, name in enumerate(got.names)
            for result in _compare_order(by_call[..., i], name, verdict.ours)
        )
    )
    return verdict.reach(
        {
            "The draws do not follow the target.": strongest(law),
            "The draws are not independent and alike.": strongest(independence),
        }
    )


def _has_masses(target: Any, draws: FloatArray) -> bool:
    """SciPy's newer classes have a `logpmf` even when they are continuous."""
    return hasattr(target, "logpmf") and bool(np.isfinite(target.logpmf(draws)).all())


def _has_smooth_cdf(target: Any) -> bool:
    """False for a law with large atoms, or one that floats cannot resolve, like Beta(0.1, 0.1)."""
    if hasattr(target, "pmf") or not (hasattr(target, "cdf") and hasattr(target, "ppf")):
        return False
    levels = np.linspace(1e-5, 1 - 1e-5, 101)
    return bool(np.abs(target.cdf(target.ppf(levels)) - levels).max() < 1e-7)


def _compare_with_cdf(
    x: FloatArray, law: Any, rng: np.random.Generator
) -> tuple[FloatArray, Comparison]:
    """Each draw's quantile, and a test that the quantiles are uniform.

    A small atom can hide between the levels that `_has_smooth_cdf` tries. A draw that lands on one
    takes a random place within the jump of the CDF, which is exactly uniform under any law.
    """
    uniforms = np.asarray(law.cdf(x), dtype=float)
    jumps = uniforms - law.cdf(np.nextafter(x, -np.inf))
    if not np.any(jumps > 1e-7):  # then this is the same test, worded in the units of x
        return uniforms, compare_continuous(x, law, "x")
    uniforms = uniforms - jumps * rng.random(len(x))
    return uniforms, compare_continuous(uniforms, Uniform(), "the quantile of x")


def _outside_support(x: FloatArray, law: Any) -> Comparison | None:
    low, high = law.support() if hasattr(law, "support") else (-np.inf, np.inf)
    slack = 1e-6 * np.abs(x)  # enough for single precision
    return _impossible(x[(x + slack < low) | (x - slack > high)])


def _compare_masses(x: FloatArray, law: Any, landmarks: FloatArray) -> Comparison:
    """Test the likeliest values one by one. This needs no CDF, which can be an endless sum."""
    seen = np.unique(x)
    values = np.union1d(common_values(landmarks, _MAX_MASSES), landmarks[:1])
    counts = [np.count_nonzero(x == value) for value in values]
    return _impossible(seen[law.logpmf(seen) == -np.inf]) or compare_events(
        counts, len(x), np.exp(law.logpmf(values)), lambda i: f"x is {values[i]:.12g}"
    )


def _impossible(strays: FloatArray) -> Comparison | None:
    if strays.size:
        return Comparison(0.0, f"In one draw x is {strays[0]:.17g}, which is impossible.")
    return None


def _as_uniforms(draws: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Fresh uniforms, put in the same order as the draws, with ties broken at random.

    Every order of i.i.d. draws is equally likely, whatever their law. So the result is exactly
    i.i.d. uniform, and a wrong law is never mistaken for dependence.
    """
    shuffled = rng.permutation(draws.size)
    order = shuffled[np.argsort(draws.ravel()[shuffled])]
    uniforms = np.empty(draws.size)
    uniforms[order] = np.sort(rng.random(draws.size))
    return uniforms.reshape(draws.shape)


def _compare_order(draws: FloatArray, name: str, rng: np.random.Generator) -> Iterator[Comparison]:
    """Look for a pattern within and between calls, each of which is a row."""
    uniforms = _as_uniforms(draws, rng)
    calls, size = uniforms.shape
    for first, second, other in serial_pairs(size):
        yield compare_pairs(uniforms[:, first], uniforms[:, second], f"{name} and {other}")
    if calls > 1:
        even, odd = uniforms[: calls - 1 : 2], uniforms[1::2]
        yield compare_pairs(even, odd, f"{name} and its match in the next call")
    yield compare_batches(uniforms)
    # Stratified draws fail the other way: their calls are too much alike.
    ours, fair = (np.abs(u.mean(axis=1) - 0.5) for u in (uniforms, rng.random(draws.shape)))
    evenness = f"{name} is better balanced about its median than in as many independent draws"
    yield compare_events(np.sum(ours < fair), calls, 0.5, lambda _: evenness, "calls")
    # A flaw in the first or last draw of each call would drown among the others.
    for place, which in [(0, "first"), (-1, "last")]:
        yield _compare_place(uniforms[:, place], f"the {which} draw's {name}")


def _compare_place(uniforms: FloatArray, name: str) -> Comparison:
    events = ["below the median of all draws", "in the middle half of all draws"]
    counts = [np.sum(uniforms < 0.5), np.sum(np.abs(uniforms - 0.5) < 0.25)]
    return compare_events(counts, len(uniforms), 0.5, lambda i: f"{name} is {events[i]}", "calls")


def _compare_repeats(got: FloatArray, exact: FloatArray) -> Comparison:
    """Test that calls hold as many different draws as the target's do. Resampling gives fewer."""
    ours, theirs = _count_different(got), _count_different(exact)
    fewer, more = int(np.sum(ours < theirs)), int(np.sum(ours > theirs))
    return Comparison(
        float(binomial_p_values(fewer, fewer + more, 0.5)) if fewer > more else 1.0,
        f"A call for {got.shape[1]:,} draws holds {ours.mean():.5g} different ones on average, "
        f"against {theirs.mean():.5g} for the target.",
    )


def _count_different(by_call: FloatArray) -> FloatArray:
    """Judged by the first number of each draw, and to the precision that every sampler has."""
    ordered = np.sort(_rounded(by_call[..., 0], 20), axis=1)
    return np.asarray(1.0 + np.count_nonzero(np.diff(ordered, axis=1), axis=1))


def _rounded(x: FloatArray, bits: int) -> FloatArray:
    fraction, exponent = np.frexp(x)
    return np.asarray(np.ldexp(np.round(fraction * 2**bits), exponent - bits))
