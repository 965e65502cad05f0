"""Grading a script's answer to one easy exercise."""

from mclab.exercises.catalog import find_exercise
from mclab.grading.files import Cell
from mclab.grading.process import Limits
from mclab.grading.submission import Submission
from tests.support import GOOD

EXPONENTIAL = find_exercise("sample_exponential")


def grade_script(start, source=GOOD, limits=Limits()):  # noqa: B008
    """`start` makes the worker in which it runs."""
    return Submission([Cell("work.py", source)]).grade(EXPONENTIAL, 0, limits, start)
