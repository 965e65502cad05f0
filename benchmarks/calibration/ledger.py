"""Running jobs in parallel, and keeping each result so that a long run can be resumed."""

import ast
import hashlib
import json
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from mclab.exercises.catalog import chapter_of

ROOT = Path(__file__).parents[2]
# No verdict depends on these parts of mclab. Those in verify serve its `assert_*` functions.
_ASIDE = (
    *("plots", "publish", "classroom", "cli", "commands"),
    *("verify/estimators", "verify/iid", "verify/inputs", "verify/markov", "verify/paired"),
    *("verify/posterior", "verify/verdict"),
)
# A change in these affects only the exercises that import it.
_NOT_SHARED = ("mclab.exercises.ch", "tests.answers.")


class Job(NamedTuple):
    """`work(exercise, *arguments)`, whose arguments and result are plain JSON."""

    work: Callable[..., Any]
    exercise: str
    arguments: tuple[Any, ...]

    @property
    def key(self) -> str:
        """Changes whenever the result might."""
        part = self.work.__module__
        return json.dumps([part, *self[1:], _fingerprint(self.exercise, part)])


def run(jobs: Sequence[Job], ledger: Path, processes: int | None) -> list[Any]:
    """Each job's result, from the file `ledger` if it is there, and otherwise added to it."""
    known = _read(ledger)
    waiting = [job for job in jobs if job.key not in known]
    ledger.parent.mkdir(parents=True, exist_ok=True)
    pool = ProcessPoolExecutor(processes)
    try:
        keys = {pool.submit(job.work, job.exercise, *job.arguments): job.key for job in waiting}
        done = len(jobs) - len(waiting)
        for future in tqdm(as_completed(keys), total=len(jobs), initial=done, disable=None):
            entry = json.dumps([keys[future], future.result()])
            known[keys[future]] = json.loads(entry)[1]
            with ledger.open("a", encoding="utf-8") as stream:
                stream.write(f"\n{entry}")  # on a new line, even if the last was cut short
    finally:
        pool.shutdown(cancel_futures=True)
    return [known[job.key] for job in jobs]


def _read(ledger: Path) -> dict[str, Any]:
    known = {}
    for line in ledger.read_bytes().splitlines() if ledger.exists() else []:
        with suppress(ValueError, TypeError):  # a damaged entry is worked out again
            key, result = json.loads(line)
            known[key] = result
    return known


@cache
def _fingerprint(exercise: str, part: str) -> str:
    chapter = f"ch{chapter_of(exercise).number:02}"
    modules = [f"mclab.exercises.{chapter}.{exercise}", f"solutions.{chapter}", part]
    if part.endswith("answers"):
        modules.append(f"tests.answers.{exercise}")
    elif part.endswith("mutants"):
        modules.append("benchmarks.calibration.mutation")
    return _digest(own_files(modules), _shared_fingerprint())


def own_files(modules: Iterable[str]) -> set[Path]:
    """The files of these modules, and of the chapters' and answers' modules that they draw on."""
    files, waiting = set(), list(modules)
    while waiting:
        path = ROOT / f"{waiting.pop().replace('.', '/')}.py"
        if path.is_file() and path not in files:
            files.add(path)
            for node in ast.walk(ast.parse(path.read_bytes())):
                match node:
                    case ast.ImportFrom(str(module), names) if module.startswith(_NOT_SHARED):
                        waiting += [module, *(f"{module}.{name.name}" for name in names)]
    return files


@cache
def _shared_fingerprint() -> str:
    package = ROOT / "mclab"
    files = [
        path
        for path in package.rglob("*.py")
        if not path.relative_to(package).as_posix().startswith((*_ASIDE, "exercises/ch"))
    ]
    files += [Path(__file__).with_name(name) for name in ("direct.py", "p_values.py")]
    return _digest(files, *map(version, ("numpy", "scipy", "hypothesis")))


def _digest(files: Iterable[Path], *words: str) -> str:
    digest = hashlib.sha256(" ".join(words).encode())
    for path in sorted(set(files)):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
