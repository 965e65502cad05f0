import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support import ROOT


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    command = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(command, check=True, capture_output=True)  # by way of the source archive
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="session")
def installed(wheel, tmp_path_factory):
    """Runs `mclab` from the wheel, in an environment that borrows only our dependencies."""
    home = tmp_path_factory.mktemp("installed")
    venv.create(home / "env")
    paths = sysconfig.get_paths("venv", {"base": home / "env", "platbase": home / "env"})
    python = Path(paths["scripts"]) / Path(sys.executable).name
    install = ["--python", python, "install", "--no-deps", "--no-index", wheel]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    (Path(paths["purelib"]) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    def run(*arguments):
        command = [Path(paths["scripts"]) / "mclab", *arguments]
        return subprocess.run(command, cwd=home, capture_output=True, text=True, check=False)

    run.home = home
    return run


@pytest.fixture(scope="session")
def book(request):
    """The folder of the book's pages: built once from the wheel, unless MCLAB_BOOK names one."""
    if folder := os.environ.get("MCLAB_BOOK"):
        return Path(folder).resolve()
    installed = request.getfixturevalue("installed")
    run = installed("book", "out")
    assert run.returncode == 0, run.stderr
    return installed.home / "out" / "html"


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("MCLAB_BROWSER", "chromium"), "chromium-browser", "google-chrome"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("needs Chromium on the PATH, or its path in MCLAB_BROWSER")
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)
