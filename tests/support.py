"""Helpers that several test modules share."""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
# Each statistical assertion wrongly fails at most this share of seeds.
LEVEL = 1e-4

RIGHT = """\
def sample_exponential(rate, n, rng):
    return -np.log(1 - rng.random(n)) / rate
"""
GOOD = f"import numpy as np\n{RIGHT}"


def assert_fits(comparison):
    assert comparison.p_value > LEVEL, comparison.symptom


def assert_covers(estimate, exact):
    """Four standard errors: a Gaussian error exceeds that less often than LEVEL."""
    assert abs(estimate.value - exact) <= 4 * estimate.standard_error


def mclab(*arguments, cwd=None):
    command = [sys.executable, "-m", "mclab", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, check=False)


def notebook_text(*cells):
    """A notebook's JSON. A cell is its code, or a (cell type, text) pair."""
    pairs = [("code", cell) if isinstance(cell, str) else cell for cell in cells]
    return json.dumps(
        {"cells": [{"cell_type": kind, "source": text} for kind, text in pairs]},
        indent=1,
        ensure_ascii=False,
    )
