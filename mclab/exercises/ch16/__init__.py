"""Exercises for chapter 16."""

from mclab.exercises.ch16 import calibration_ranks, exact_p_value, holm_adjust, shuffle_p_value
from mclab.exercises.spec import Chapter

CHAPTER = Chapter(
    16,
    "Testing a sampler",
    "16-testing",
    [
        holm_adjust.EXERCISE,
        exact_p_value.EXERCISE,
        calibration_ranks.EXERCISE,
        shuffle_p_value.EXERCISE,
    ],
)
