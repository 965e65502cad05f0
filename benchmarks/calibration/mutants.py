"""Grading mutants of the solutions: wrong answers that nobody chose with the checks in mind."""

import ast
import resource
from collections.abc import Sequence

from benchmarks.calibration.direct import first_fault, in_process, load, solutions_source
from benchmarks.calibration.ledger import Job
from benchmarks.calibration.mutation import mutants
from mclab.exercises.catalog import find_exercise
from mclab.exercises.trial import Raised
from mclab.grading.process import Limits, Stopped

# Many mutants never return. No call of a solution takes a tenth of this.
_LIMITS = Limits(seconds_per_call=1, seconds_in_all=30)
_MEMORY_BYTES = 4 * 2**30


def jobs(exercises: Sequence[str], seed: int) -> list[Job]:
    return [
        Job(grade, exercise, (label, seed))
        for exercise in exercises
        for label in mutants(solutions_source(exercise), exercise)
    ]


def grade(exercise: str, label: str, seed: int) -> tuple[str, str]:
    """The mutant's fate, and the grader's words."""
    resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
    source = solutions_source(exercise)
    mutated = ast.Module([*source.body, mutants(source, exercise)[label]], [])
    with in_process(load(mutated, exercise), _LIMITS) as answer:
        try:
            fault = first_fault(find_exercise(exercise), answer, seed)
        except Exception as error:
            return "grader fault", repr(error)
    if fault is None:
        return "passed", ""
    if isinstance(fault, Raised | Stopped):
        return "raised" if isinstance(fault, Raised) else "stopped", str(fault)
    return "failed", str(fault)
