import os
import subprocess
import sys
from pathlib import Path

import scipy


def test_scipy_outside_site_packages_is_not_taken_for_the_students_code(tmp_path):
    (tmp_path / "scipy").symlink_to(Path(scipy.__file__).parent)
    program = (
        "import sys; from mclab.exercises.running.tracebacks import is_students;"
        "print(*map(is_students, sys.argv[1:]))"
    )
    files = [tmp_path / "scipy" / "stats" / "distributions.py", tmp_path / "answer.py"]
    printed = subprocess.check_output(
        [sys.executable, "-c", program, *files], env=os.environ | {"PYTHONPATH": str(tmp_path)}
    )
    assert printed.split() == [b"False", b"True"]
