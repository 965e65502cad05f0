"""The model-written answers and the solutions, each on many seeds."""

import importlib
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

from benchmarks.calibration import p_values
from benchmarks.calibration.direct import in_process
from benchmarks.calibration.ledger import Job
from mclab.exercises.catalog import find_exercise
from mclab.grading.judge import judge

COLUMNS = ("right", "right but failed", "wrong", "wrong but passed", "to name", "named", "misnamed")
LEAST_CAUGHT, LEAST_NAMED = 0.99, 0.90


def jobs(exercises: Sequence[str], right_seeds: range, wrong_seeds: range) -> list[Job]:
    """Seed by seed, so that a run that is cut short has treated all exercises alike."""
    return [
        Job(grade, exercise, (seed, is_right))
        for seed in sorted({*right_seeds, *wrong_seeds})
        for exercise in exercises
        for is_right, seeds in ((True, right_seeds), (False, wrong_seeds))
        if seed in seeds
    ]


def grade(exercise: str, seed: int, is_right: bool) -> dict[str, Any]:
    """All of an exercise's right answers, or all of its wrong ones, on one seed."""
    importlib.reload(importlib.import_module(f"tests.answers.{exercise}"))  # some keep state
    verdicts, counts = [], p_values.Counts()
    for case in importlib.import_module("tests.answers").cases_for(exercise):
        if case.is_right != is_right:
            continue
        began = time.process_time()
        with (
            in_process(case.function) as answer,
            p_values.counting(counts) if is_right else nullcontext(),
        ):
            result = judge(find_exercise(exercise), answer, seed)
        symptom = next((check.message for check in result.checks if not check.passed), "")
        verdicts.append(
            {
                "answer": case.name,
                "status": "grader fault" if result.grader_fault else result.status,
                "points": result.points,
                "mistake": case.mistake,
                "named": result.mistake,
                "symptom": result.grader_fault or symptom,
                "seconds": round(time.process_time() - began, 3),
            }
        )
    return {"verdicts": verdicts, "p_values": counts}


def report(jobs: Sequence[Job], results: Sequence[Any], verbose: bool) -> tuple[str, list[str]]:
    """The aims hold for each answer on its own, so that no weak check hides in an average."""
    by_answer: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    lines, complaints = [], []
    for (_, exercise, (seed, is_right)), result in zip(jobs, results, strict=True):
        for verdict in result["verdicts"]:
            by_answer[exercise, verdict["answer"]] += _tally(verdict, is_right)
            words = (
                "{} {answer}, seed {}: {status}, {points} points, {named}, {seconds} s. {symptom}"
            ).format(exercise, seed, **verdict)
            passed = verdict["status"] == "passed"
            if verdict["status"] == "grader fault":
                complaints.append(words)
            elif passed != is_right or verdict["named"] != verdict["mistake"]:
                lines.append(f"UNEXPECTED {words}")
            elif verbose:
                lines.append(words)

    rows: dict[str, Counter[str]] = defaultdict(Counter)
    for (exercise, answer), counts in by_answer.items():
        rows[exercise] += counts
        if (
            counts["right but failed"]
            or counts["wrong"] - counts["wrong but passed"] < LEAST_CAUGHT * counts["wrong"]
            or counts["named"] < LEAST_NAMED * counts["to name"]
        ):
            complaints.append(f"{exercise} {answer} misses its aim: {dict(counts)}.")
    rows["all"] = sum(rows.values(), Counter[str]())
    lines += ["", f"| Exercise | {' | '.join(COLUMNS)} |", f"|---|{'--:|' * len(COLUMNS)}"]
    for name, counts in rows.items():
        lines.append(f"| {name} | {' | '.join(f'{counts[column]:,}' for column in COLUMNS)} |")
    table, too_small = p_values.report([result["p_values"] for result in results])
    return "\n".join([*lines, "", table]), complaints + too_small


def _tally(verdict: dict[str, Any], is_right: bool) -> Counter[str]:
    passed, kind = verdict["status"] == "passed", "right" if is_right else "wrong"
    counts = Counter({kind: 1, "to name": int(verdict["mistake"] is not None)})
    if passed != is_right:
        counts[f"{kind} but {'passed' if passed else 'failed'}"] += 1
    if verdict["named"] is not None:
        counts["named" if verdict["named"] == verdict["mistake"] else "misnamed"] += 1
    return counts
