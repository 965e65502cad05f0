"""Giving a meaning of its own to one kind of exception from an answer."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from mclab.exercises.spec import Check
from mclab.exercises.trial import Problem, Raised, Trial
from mclab.verify import Comparison


def on_error(
    error_type: str, handle: Callable[[Problem, Raised], None], checks: Sequence[Check]
) -> list[Check]:
    """The same checks, with that error passed to `handle`, which raises or else forgives it."""

    def guarded(check: Check) -> Check:
        def probe(trial: Trial, problem: Problem) -> Comparison | None:
            try:
                return check.probe(trial, problem)
            except Raised as fault:
                if fault.error_type != error_type:
                    raise
                handle(problem, fault)
                return None

        return replace(check, probe=probe)

    return [guarded(check) for check in checks]


def forgiving_casts(argument: str, checks: Sequence[Check]) -> list[Check]:
    """Integers must not be rounded in silence, but NumPy refusing `x += ...` is no fault."""

    def handle(problem: Problem, fault: Raised) -> None:
        if problem[argument].dtype.kind != "i":
            raise fault

    return on_error("UFuncTypeError", handle, checks)
