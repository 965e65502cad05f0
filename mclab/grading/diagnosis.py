"""Naming the mistake: compare a failed answer's output with that of each known mistake."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mclab.exercises.running.perform import perform
from mclab.exercises.spec import Check, Exercise, Mistake
from mclab.exercises.trial import Raised, Violation
from mclab.grading.examiner import Examiner, Look

# A match counts only if both are plainly wrong: two nearly right outputs are always alike.
_PLAINLY_WRONG = 1e-5

_examiners: dict[tuple[object, int, int], Examiner] = {}
_MAX_KEPT = 64


def name_mistake(examiner: Examiner, fault: Violation, seed: int) -> Mistake | None:
    """The known mistake that fits the answer, if there is one."""
    mistakes = examiner.exercise.mistakes
    for mistake in mistakes:
        if mistake.shown_by and any(
            _fits(examiner, mistake.shown_by, version, seed) for version in mistake.versions
        ):
            return mistake
    return next((mistake for mistake in mistakes if mistake.id == fault.mistake), None)


def _fits(examiner: Examiner, check: Check, version: Callable[..., Any], seed: int) -> bool:
    model = _examiner_of(version, examiner.exercise, seed)
    shown = False
    for index in range(len(check.pinned)):
        theirs = examiner.pinned_look(check, index)
        with np.errstate(all="ignore"):
            ours = model.pinned_look(check, index)
        if not _alike(theirs, ours):
            return False
        both_wrong = theirs.is_suspect(_PLAINLY_WRONG) and ours.is_suspect(_PLAINLY_WRONG)
        shown |= both_wrong and theirs.trial.evidence is not None
    return shown


def _examiner_of(version: Callable[..., Any], exercise: Exercise, seed: int) -> Examiner:
    """A class is graded with one seed, so what each version does is worked out once and kept."""
    key = (version, id(exercise), seed)  # the examiner keeps its exercise alive, and so its id
    if (examiner := _examiners.get(key)) is None:
        if len(_examiners) >= _MAX_KEPT:
            _examiners.clear()
        # The versions are our own code, so they run in this process and under no rules.
        examiner = _examiners[key] = Examiner(
            exercise, lambda call: perform(version, replace(call, rules=None)), ~seed
        )
    return examiner


def _alike(theirs: Look, ours: Look) -> bool:
    if isinstance(theirs.finding, Raised) and isinstance(ours.finding, Raised):
        return theirs.finding.error_type == ours.finding.error_type
    evidence = theirs.trial.evidence
    return evidence is not None and evidence.resembles(ours.trial.evidence)
