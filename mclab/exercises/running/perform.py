"""Carrying out a `Call`."""

import inspect
import numbers
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from decimal import Decimal
from types import SimpleNamespace
from typing import Any

import numpy as np

from mclab.exercises.running.messages import Call, Each, Methods, Outcome, Rules, Value
from mclab.exercises.running.tracebacks import student_traceback
from mclab.exercises.running.watching import (
    Handed,
    HandedMethod,
    Watcher,
    global_random_states,
    words_used,
)

_MAX_NUMBERS = 10_000_000


def perform(
    function: Callable[..., Any], call: Call, on_return: Callable[[], None] = lambda: None
) -> Outcome:
    """Call `function` as `call` says. Whatever it raises is recorded, and ends the repeats."""
    outcome = Outcome(wrong_signature=_signature_if_wrong(function, call.parameters))
    if outcome.wrong_signature:
        return outcome
    own_file = getattr(getattr(function, "__code__", None), "co_filename", "")
    watcher = Watcher(call.rules or Rules(), own_file)
    rng = watcher.generator(call)
    # Our own code runs unwatched in the judge's process, where other threads may draw too.
    states_before = global_random_states() if call.rules else {}
    try:
        with warnings.catch_warnings(), watcher.profiling() if call.rules else nullcontext():
            warnings.simplefilter("ignore")
            _repeat(function, call, rng, watcher, outcome, on_return)
    except BaseException as error:
        if call.rules is None and not isinstance(error, Exception):
            raise  # our own code, run in the judge's process, where Ctrl-C must work
        outcome.error_type, outcome.error_message = type(error).__name__, str(error)[:500]
        outcome.traceback = student_traceback(error)
    outcome.forbidden_calls = watcher.forbidden
    if call.rules:
        for module, state in global_random_states().items():
            if state != states_before[module]:
                outcome.global_generator = module
    if call.count_randomness:
        outcome.randomness_used = words_used(rng, call.seed)
    return outcome


def _repeat(
    function: Callable[..., Any],
    call: Call,
    rng: np.random.Generator,
    watcher: Watcher,
    outcome: Outcome,
    on_return: Callable[[], None],
) -> None:
    """Each repeat gets new copies of the arrays, and new counters round the functions.

    Checks of kernels repeat tens of thousands of times, so plain numbers are set out only once.
    """
    plain: list[Any] = [rng if name == "rng" else call.arguments[name] for name in call.parameters]
    to_renew = [
        (place, name, plain[place])
        for place, name in enumerate(call.parameters)
        if isinstance(plain[place], np.ndarray | Each | Methods) or callable(plain[place])
    ]
    record = call.record_points
    for repeat in range(call.repeats):
        given, arrays = plain.copy(), []
        handed: list[tuple[str, Handed]] = []
        for place, name, value in to_renew:
            if type(value) is Each:
                watcher.paused = True  # looking up this repeat's value may run code of ours
                value = given[place] = value.values[repeat]
                watcher.paused = False
            if isinstance(value, np.ndarray):
                given[place] = value.copy()
                arrays.append((name, value, given[place]))
            elif callable(value):
                given[place] = Handed(value, watcher, record)
                handed.append((name, given[place]))
            elif type(value) is Methods:
                methods = {
                    method: HandedMethod(getattr(value.owner, method), watcher, record)
                    for method in value.names
                }
                given[place] = SimpleNamespace(**methods)
                handed += [(f"{name}.{method}", each) for method, each in methods.items()]

        outcome.values.append(_plain(function(*given)))

        for name, before, after in arrays:
            changed = after.shape != before.shape or after.tobytes() != before.tobytes()
            if changed and name not in outcome.changed_arguments:
                outcome.changed_arguments.append(name)
        for name, each in handed:
            outcome.evaluations.setdefault(name, []).append(each.evaluations)
            if record:
                outcome.points.setdefault(name, []).append(np.concatenate([[], *each.points]))
        on_return()


def _signature_if_wrong(function: Callable[..., Any], expected: tuple[str, ...]) -> str:
    """The parameter list, if it cannot be called as stated. Renaming a parameter does no harm."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # some compiled functions have none
        return ""
    try:
        bound = signature.bind(*expected).arguments
        if all(given == name for name, given in bound.items() if name in expected):
            return ""
    except TypeError:
        pass
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return str(inspect.Signature(bare))[:200]


def _plain(value: Any, depth: int = 0) -> Value:
    """A copy of `value` as floats where it is numbers, and in words where it is not."""
    if isinstance(value, float):  # the two usual cases come first, for speed
        return np.array(value)
    if type(value) is np.ndarray and value.dtype.kind in "biuf" and value.size <= _MAX_NUMBERS:
        return value.astype(float)
    if value is None:
        return "None"
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):  # parts of unlike shapes
        array = np.array(None)
    if array.size > _MAX_NUMBERS:
        return f"an array of {array.size:,} values"
    if array.dtype.kind in "biuf" or (
        array.dtype.kind == "O" and all(isinstance(x, numbers.Real | Decimal) for x in array.flat)
    ):
        return array.astype(float)
    if array.dtype.kind == "c":
        return "complex numbers"
    if isinstance(value, tuple | list) and len(value) <= 8 and depth < 2:
        return [_plain(part, depth + 1) for part in value]
    if isinstance(value, tuple | list | np.ndarray):
        return "a sequence whose items are not all numbers of one shape"
    return f"an object of type {type(value).__name__}"
