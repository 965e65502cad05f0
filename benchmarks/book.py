"""How long the book takes to build: from nothing, and again after one chapter is edited.

Both builds are `mclab book`, run on a temporary copy of the sources. The edit goes to the chapter
whose code ran longest, which is the worst case.
"""

import argparse
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
COLD_GOAL, REBUILD_GOAL = 300, 60  # seconds, on two cores


def build(copy: Path) -> tuple[float, float]:
    """Seconds on the clock, and of processor time."""
    began, before = time.perf_counter(), os.times()
    command = [sys.executable, "-m", "mclab", "book"]
    settings = {**os.environ, "PYTHONPATH": str(copy)}
    subprocess.run(command, cwd=copy, env=settings, check=True, stdout=subprocess.DEVNULL)
    after = os.times()
    user = after.children_user - before.children_user
    return time.perf_counter() - began, user + after.children_system - before.children_system


def last_runs(copy: Path) -> dict[str, tuple[float, float]]:
    """When each page's code last ran, and for how many seconds, from the build's own record."""
    with (copy / "_build/sphinx/_build/.doctrees/environment.pickle").open("rb") as stream:
        pages = pickle.load(stream).nb_metadata
    runs = {page: data["exec_data"] for page, data in pages.items() if "exec_data" in data}
    return {page: (run["mtime"], run["runtime"]) for page, run in runs.items()}


def report(label: str, times: tuple[float, float], n_run: int, goal: int) -> None:
    print(f"| {label} | {times[0]:.0f} s | {times[1]:.0f} s | {n_run} | {goal} s |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", metavar="DIR", type=Path, help="a new folder for the pages")
    keep = parser.parse_args().keep
    print("| Build | time | processor time | pages run | goal |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in ("mclab", "book"):
            shutil.copytree(ROOT / name, copy / name)
        for name in ("_config.yml", "_toc.yml"):
            shutil.copy(ROOT / name, copy)

        cold, first = build(copy), last_runs(copy)
        report("cold", cold, len(first), COLD_GOAL)
        slowest = max(first, key=lambda page: first[page][1])
        with (copy / f"{slowest}.md").open("a", encoding="utf-8") as stream:
            stream.write("\nThis sentence is new.\n")
        again, second = build(copy), last_runs(copy)
        rerun = [page for page in second if second[page] != first[page]]
        report(f"after editing {Path(slowest).name}", again, len(rerun), REBUILD_GOAL)
        if keep:
            shutil.copytree(copy / "_build" / "html", keep)
    if rerun != [slowest]:
        raise SystemExit(f"Only {slowest} should have run again, but these did: {rerun}.")
    if cold[0] > COLD_GOAL or again[0] > REBUILD_GOAL:
        raise SystemExit("A build took longer than its goal.")


if __name__ == "__main__":
    main()
