"""Grading mutants of the solutions: wrong answers that nobody chose with the checks in mind.

`survivors.toml` says of each mutant that passes whether it is right, and why. One that it does
not list counts as wrong.
"""

import ast
import resource
import tomllib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks.calibration.direct import first_fault, in_process, load, solutions_source
from benchmarks.calibration.ledger import Job
from benchmarks.calibration.mutation import mutants
from mclab.exercises.catalog import find_exercise
from mclab.exercises.trial import Raised
from mclab.grading.process import Limits, Stopped

SURVIVORS = Path(__file__).with_name("survivors.toml")
MOST_WRONG_SURVIVORS = 0.02
# Many mutants never return. No call of a solution takes a tenth of this.
_LIMITS = Limits(seconds_per_call=1, seconds_in_all=30)
_MEMORY_BYTES = 4 * 2**30
FATES = ("raised", "stopped", "failed", "passed, right", "passed, wrong")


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


def reviewed() -> dict[tuple[str, str], str]:
    """For each listed mutant of each exercise, "right" or "wrong"."""
    return {
        (exercise, label): group["verdict"]
        for exercise, groups in tomllib.loads(SURVIVORS.read_text(encoding="utf-8-sig")).items()
        for group in groups
        for label in group["mutants"]
    }


def report(jobs: Sequence[Job], results: Sequence[Any], verbose: bool) -> tuple[str, list[str]]:
    verdicts, counts = reviewed(), Counter[str]()
    lines, complaints = [], []
    for (_, exercise, (label, _)), (fate, words) in zip(jobs, results, strict=True):
        verdict = verdicts.get((exercise, label))
        if fate == "grader fault":
            complaints.append(f"The grader failed on {exercise}, `{label}`: {words}")
        elif fate == "passed" and verdict is None:
            complaints.append(f"A survivor is not in {SURVIVORS.name}: {exercise}, `{label}`")
        elif fate != "passed" and verdict == "right":
            complaints.append(f"A mutant listed as right {fate}: {exercise}, `{label}`. {words}")
        if verbose:
            lines.append(f"{exercise}, `{label}`: {fate}. {words}")
        counts[f"passed, {verdict or 'wrong'}" if fate == "passed" else fate] += 1

    # Mutants that crash or hang flatter any grader, so they do not count towards the aim.
    share = counts["passed, wrong"] / max(1, counts["failed"] + counts["passed, wrong"])
    if share >= MOST_WRONG_SURVIVORS:
        complaints.append(f"Too many wrong mutants survive: {share:.1%}.")
    lines += [
        f"| mutants | {' | '.join(FATES)} | wrong survivors, of those that return |",
        f"|{'--:|' * (len(FATES) + 2)}",
        f"| {len(jobs):,} | {' | '.join(f'{counts[fate]:,}' for fate in FATES)} | {share:.2%} |",
    ]
    return "\n".join(lines), complaints
