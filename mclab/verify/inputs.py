"""Calling other people's functions, and reading what they return.

A *draw* is a number, an array, or a dict of those. A *batch* is many draws: a list of them, an
array with one per row, or a dict of such arrays. The tests see a batch as a `Table`.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mclab.arrays import FloatArray, probability_vector

__tracebackhide__ = True

# A function of the user's, whose signature is checked by `as_function`.
Function = Callable[..., Any]
# Maps (n, rng) to a batch of n independent draws.
Sampler = Callable[[int, np.random.Generator], Any]
# Further numbers to compare, by name: functions of one draw.
Quantities = Mapping[str, Function]

# A quantity may be infinite, as a log density is. This stands in, and can still be squared.
_HUGE = 1e150


class Table(NamedTuple):
    """A row for each draw, and a named column for each number in it."""

    names: list[str]
    values: FloatArray

    def beside(self, other: "Table") -> "Table":
        """These columns, followed by those of `other`."""
        return Table(self.names + other.names, np.hstack([self.values, other.values]))


def as_function(function: Any, name: str, *parameters: str) -> Function:
    """`function`, to be called with these arguments in order. One named `rng` goes by name."""
    bound = _bind(function, parameters)
    if bound is None:
        raise _wrong_signature(function, name, f"({', '.join(parameters)})")
    return bound


def as_sampler(source: Any, name: str) -> Sampler:
    """A function of (n, rng) that returns a batch, from a distribution or a sampling function."""
    if hasattr(source, "rvs"):
        shape = np.shape(source.ppf(0.5)) if hasattr(source, "ppf") else ()
        return lambda n, rng: source.rvs(size=(n, *shape) if shape else n, random_state=rng)
    function = getattr(source, "sample", source)
    if many := _bind(function, ("n", "rng")):
        return lambda n, rng: require_batch(deepcopy(many(n, rng)), name, n)
    if one := _bind(function, ("rng",)):
        return partial(_one_by_one, one, name)
    raise _wrong_signature(function, name, "(n, rng) or (rng)")


def as_exact_sampler(law: Any, name: str) -> Sampler:
    """Like `as_sampler`, but a list of the probabilities of 0, 1, ... or a `ppf` will do too."""
    if isinstance(law, list | tuple | np.ndarray):
        probs = probability_vector(law, name)
        return lambda n, rng: rng.choice(len(probs), n, p=probs / probs.sum())
    if hasattr(law, "ppf") and not hasattr(law, "rvs"):
        return lambda n, rng: law.ppf(rng.random(n))
    return as_sampler(law, name)


def require_batch(batch: Any, name: str, n: int | None = None) -> Any:
    """Return `batch`, or raise unless it holds n draws: with no n, at least one."""
    for part in batch.values() if isinstance(batch, Mapping) and batch else [batch]:
        if isinstance(part, Mapping) and part:
            require_batch(part, name, n)
            continue
        size = len(part) if isinstance(part, list | tuple) or np.ndim(part) else 0
        if size == 0 or size != (n or size):
            wanted = f"{n:,} draws" if n else "draws"
            raise ValueError(f"{name} must return {wanted}, one per row, not {describe(part)}.")
        n = size
    return batch


def split(batch: Any) -> list[Any]:
    """A batch as a list of draws. Integers stay integers."""
    if isinstance(batch, Mapping):
        parts = zip(*map(split, batch.values()), strict=True)
        return [dict(zip(batch, draw, strict=True)) for draw in parts]
    return list(batch if isinstance(batch, list | tuple) else np.asarray(batch))


def stack(batch: Any) -> Any:
    """A batch as an array, or as a dict of arrays."""
    if isinstance(batch, Mapping):
        return {key: stack(part) for key, part in batch.items()}
    if isinstance(batch, list | tuple) and isinstance(batch[0], Mapping):
        return {key: stack([draw[key] for draw in batch]) for key in batch[0]}
    return np.asarray(batch)


def tabulate(batch: Any, source: str, symbol: str = "x", like: Table | None = None) -> Table:
    """The numbers in a batch that `source` returned. With `like`, they must have its columns."""
    try:
        columns = dict(_columns(stack(batch), symbol, outermost=True))
        values = np.column_stack(list(columns.values()))
    except (TypeError, ValueError, KeyError, IndexError):
        raise ValueError(
            f"{source} must give real numbers, arrays or dicts of them, of the same shape every "
            f"time and with nothing else attached. The first is {describe(split(batch)[0])}."
        ) from None
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise ValueError(f"{source} gave {values[row, column]} for {list(columns)[column]}.")
    if like is None or like.names == list(columns):
        return Table(list(columns), values)
    if set(like.names) != set(columns):
        is_boxed = list(columns) == [f"{name}[0]" for name in like.names]
        hint = " An array of length 1 does not count as a number." if is_boxed else ""
        raise ValueError(
            f"Each result of {source} should hold {_listed(like.names)} and nothing else, but "
            f"holds {_listed(list(columns))}.{hint}"
        )
    return Table(like.names, np.column_stack([columns[name] for name in like.names]))


def measure(quantities: Quantities | None, **batches: Any) -> Table:
    """Each quantity at each draw. Its arguments come from the batches, in order."""
    if not isinstance(quantities, Mapping | None):
        raise TypeError('quantities must be a dict of functions, such as {"sum": np.sum}.')
    arguments = list(zip(*map(split, batches.values()), strict=True)) if quantities else []
    columns = []
    for name, quantity in (quantities or {}).items():
        function = as_function(quantity, name, *batches)
        results = [function(*each) for each in arguments]
        for result in results:
            if not isinstance(result, float) and (result is None or np.size(result) != 1):
                raise ValueError(f"{name} must return one number, not {describe(result)}.")
        columns.append(np.array(results, dtype=float).ravel())
        if np.isnan(columns[-1]).any():
            at = arguments[int(np.isnan(columns[-1]).argmax())][0]
            raise ValueError(f"{name} gave nan at {at}.")
    if not columns:
        return Table([], np.empty((_length(next(iter(batches.values()))), 0)))
    return Table(list(quantities or {}), np.clip(np.column_stack(columns), -_HUGE, _HUGE))


def describe(value: Any) -> str:
    """A few words for `value` in an error message."""
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape}"
    if isinstance(value, list | tuple):
        return f"a {type(value).__name__} of length {len(value):,}"
    return f"{value!r:.80}"


def _one_by_one(draw: Function, name: str, n: int, rng: np.random.Generator) -> list[Any]:
    try:
        return [deepcopy(draw(rng)) for _ in range(n)]
    except TypeError as error:
        error.add_note(
            f"{name} takes one argument, so it was given rng, to make one draw. It cannot be a "
            "density, a CDF or a function of n alone."
        )
        raise


def _length(batch: Any) -> int:
    return _length(next(iter(batch.values()))) if isinstance(batch, Mapping) else len(batch)


def _columns(arrays: Any, name: str, outermost: bool = False) -> Iterator[tuple[str, FloatArray]]:
    if isinstance(arrays, Mapping):
        for key, part in arrays.items():
            yield from _columns(part, str(key) if outermost else f"{name}.{key}")
        return
    values = arrays.astype(float, casting="same_kind")
    for index in np.ndindex(values.shape[1:]):
        yield f"{name}{list(index) or ''}", values[:, *index]


def _listed(names: list[str]) -> str:
    return ", ".join(names if len(names) <= 5 else [*names[:2], "...", names[-1]])


def _bind(function: Any, parameters: tuple[str, ...]) -> Function | None:
    if not callable(function):
        return None
    direct: Function = function
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # some compiled functions have none
        return direct
    rng = signature.parameters.get("rng")
    try:
        if parameters[-1] == "rng" and rng is not None and rng.kind != rng.POSITIONAL_ONLY:
            signature.bind(*parameters[:-1], rng=None)
            return lambda *arguments: function(*arguments[:-1], rng=arguments[-1])
        signature.bind(*parameters)
    except TypeError:
        return None
    return direct


def _wrong_signature(function: Any, name: str, wanted: str) -> TypeError:
    if not callable(function):
        return TypeError(f"{name} must be a function of {wanted}, not {describe(function)}.")
    takes = ", ".join(inspect.signature(function).parameters)
    return TypeError(
        f"{name} will be called with {wanted}, but takes ({takes}). Wrap it in a lambda that "
        "orders the arguments and supplies any others."
    )
