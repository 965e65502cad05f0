"""Building the book, from a checkout or from the copy inside an installed package."""

import filecmp
import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import mclab
from mclab.errors import UsageError

_PACKAGE = Path(mclab.__file__).parent
_MARKER = ".mclab-book"  # says that a folder is ours to fill, and holds the library's fingerprint
_NEEDED = ("jupyter_book", "sphinx_exercise", "sphinx_proof", "sphinx-mathjax-offline", "plotly")


def book_root() -> Path:
    """The folder that holds `_config.yml`, `_toc.yml` and `book/`."""
    packaged = _PACKAGE / "_book"
    return packaged if packaged.is_dir() else _PACKAGE.parent


def build_book(folder: Path) -> Path:
    """Build into `folder`, and return the first page. Unchanged chapters are not run again."""
    if not all(importlib.util.find_spec(module) for module in _NEEDED):
        raise UsageError(
            'Building the book needs the "book" extra: run `pip install ".[book]"` in the '
            "course's folder."
        )
    folder = folder.resolve()
    work, html = folder / "sphinx", folder / "html"
    marker = work / _MARKER
    for path in (work, html):
        if not marker.exists() and path.exists() and (path.is_file() or any(path.iterdir())):
            raise UsageError(f"{path} holds files that are not the book's: choose another folder.")
    work.mkdir(parents=True, exist_ok=True)
    marker.touch()

    print("Building the book. Every code cell runs, so this takes a little while.", flush=True)
    fingerprint = _library_fingerprint()
    if marker.read_text() != fingerprint:  # the library changed, or the last build failed
        shutil.rmtree(work / "_build", ignore_errors=True)
    marker.write_text("")
    _copy_sources(work / "source")
    # Writing every page again runs no code, and keeps each page's contents and references current.
    shutil.rmtree(work / "_build" / "html", ignore_errors=True)
    _run_jupyter_book(work)
    _copy_pages(work / "_build" / "html", html, work / "pages.txt")
    marker.write_text(fingerprint)
    return html / "index.html"


def _copy_sources(destination: Path) -> None:
    """Cells run in their page's folder, which must be writable. Unchanged files keep their date."""
    root = book_root()
    sources = [root / "_config.yml", root / "_toc.yml", *(root / "book").rglob("*")]
    copies = {destination / path.relative_to(root): path for path in sources if path.is_file()}
    for copy, source in copies.items():
        if not (copy.exists() and filecmp.cmp(source, copy, shallow=False)):
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)
    for path in list(destination.rglob("*")):
        if path.is_file() and path not in copies:
            path.unlink()


def _copy_pages(built: Path, html: Path, listing: Path) -> None:
    """Remove what only the last build made, such as a renamed page, but not the user's files."""
    names = {path.relative_to(built).as_posix() for path in built.rglob("*") if path.is_file()}
    earlier = listing.read_text(encoding="utf-8").splitlines() if listing.exists() else []
    for name in set(earlier) - names:
        (html / name).unlink(missing_ok=True)
    shutil.copytree(built, html, dirs_exist_ok=True)
    listing.write_text("\n".join(sorted(names)), encoding="utf-8")


def _run_jupyter_book(work: Path) -> None:
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    command += [str(work / "source"), "--path-output", str(work), "-W", "--keep-going", "-q"]
    # The first setting makes "python3" mean this environment's kernel, which has mclab.
    settings = {"JUPYTER_PREFER_ENV_PATH": "1", "PYTHONUTF8": "1"}
    run = subprocess.run(
        command,
        cwd=work,
        env={**os.environ, **settings},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        check=False,
    )
    log = work / "build.log"
    log.write_bytes(run.stdout)
    if run.returncode != 0:
        lines = run.stdout.decode(errors="replace").splitlines()
        causes = [line for line in lines if any(w in line for w in ("WARNING", "ERROR", "Error"))]
        print("\n".join(causes[:20]), file=sys.stderr)
        raise UsageError(f"The book did not build; {log} has the details.")


def _library_fingerprint() -> str:
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
