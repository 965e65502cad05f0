"""The installed package, and the book that it builds."""

import ast
import functools
import http.server
import importlib
import re
import threading
import zipfile

import jupytext
import nbformat
import pytest

from mclab.exercises.catalog import chapters
from mclab.plots.layers import Points
from mclab.plots.player import Frame, Player, Scene
from mclab.publish.workbook import write_workbook
from tests.course.reading import anchors, download, flaws, opened, search
from tests.support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("book")]
PACKAGES = ["direct", "estimate", "mcmc", "smc", "models", "plots", "verify", "mclab"]
PAGES = [
    *sorted(p.relative_to(ROOT).with_suffix("").as_posix() for p in ROOT.glob("book/**/*.md")),
    *(f"book/api/source/{package}" for package in PACKAGES),
    "genindex",
    "search",
]


def test_the_wheel_has_the_book_but_not_the_solutions(wheel):
    names = zipfile.ZipFile(wheel).namelist()
    assert "mclab/_book/_toc.yml" in names
    assert not [name for name in names if "solutions" in name or name.startswith("tests")]


def test_start_and_check_work_outside_the_checkout(installed):
    assert installed("start", "workbook").returncode == 0
    assert "not attempted" in installed("check", "workbook/03-gaussians.ipynb").stdout
    assert installed("check", ROOT / "solutions" / "ch03.py", "box_muller").returncode == 0


def test_no_page_escapes_these_tests(book):
    built = {path.relative_to(book).as_posix() for path in book.rglob("*.html")}
    templates = {name for name in built if name.startswith("_static/")}
    assert built - templates == {f"{name}.html" for name in [*PAGES, "index"]}


@pytest.mark.parametrize("name", [*PAGES, "index"])
def test_the_page_has_an_icon_so_that_none_is_sought_outside_the_book(name, book):
    path = book / f"{name}.html"
    [icon] = re.findall(r'<link rel="icon" href="([^"]+)"', path.read_text(encoding="utf-8"))
    assert icon.startswith("data:") or (path.parent / icon).is_file()


@pytest.mark.parametrize("name", PAGES)
def test_the_page_reads_offline(name, book, browser):
    with opened(browser, (book / f"{name}.html").as_uri()) as (page, troubles):
        assert flaws(page, book) + troubles == []
        if chapter := next((c for c in chapters() if f"book/{c.page}" == name), None):
            assert page.locator("figure figcaption").count() >= 5
            text = page.locator("article").text_content()
            assert all(exercise.stub in text for exercise in chapter.exercises)
            assert_downloads(page, chapter, book)


def assert_downloads(page, chapter, book):
    for kind, ending in [("exercises", ""), ("chapter", "-chapter")]:
        path = book / "book" / "notebooks" / f"{chapter.page}{ending}.ipynb"
        assert download(page, f"#download-{kind}") == (path.name, path.read_text(encoding="utf-8"))


def player(position):
    """A point that is drawn at `position(option, frame)`."""

    def scene(option):
        frames = [Frame([Points([position(option, k)], [0])], "") for k in range(2)]
        return Scene([], frames, (-1, 9), (-1, 1))

    return Player(scene, {"option": [0, 1]}, "A point on a line.")._repr_html_()


MATHJAX = '<script src="STATIC/mathjax/tex-chtml.js"></script>'
PLOTLY = '<script src="STATIC/plotly.min.js"></script><script src="STATIC/player.js"></script>'
PLOTLY += "<style>.mclab-player img { width: 100% }</style>"
PLANTED = [
    ("request", '<script src="absent.js"></script>'),
    ("console", "<script>console.error('wrong')</script>"),
    ("script", "<script>absent()</script>"),
    ("link", '<a href="absent.ipynb" download>a file</a>'),
    ("link", '<a href="#absent">an anchor</a>'),
    ("link", '<a href="STATIC/player.js">a file outside the book</a>'),
    ("image", '<img src="data:image/png;base64,AAAA" alt="four words of text">'),
    ("alt text", '<img alt="figure">'),
    ("formula", r'<span class="math">\(x\)</span>'),
    ("formula", MATHJAX + r'<span class="math">\(x^1^2\)</span>'),
    ("formula", MATHJAX + r'<span class="math">\(\absent\)</span>'),
    ("markup", "$x$"),
    ("markup", "{numref}fig-darts"),
    ("reference", '<code class="xref">absent()</code>'),
    ("sideways", '<p style="width: 400px">wide</p>'),
    ("animation: nothing", lambda: player(lambda option, k: option + k)),
    ("animation: Step", lambda: PLOTLY + player(lambda option, k: option)),
    ("animation: a menu", lambda: PLOTLY + player(lambda option, k: k)),
]


@pytest.mark.parametrize(("kind", "body"), PLANTED, ids=[kind for kind, _ in PLANTED])
def test_a_planted_flaw_is_found(kind, body, book, browser, tmp_path):
    body = (body() if callable(body) else body).replace("STATIC", (book / "_static").as_uri())
    path = tmp_path / "page.html"
    path.write_text(f'<!doctype html><div style="overflow: auto"><article>{body}</article></div>')
    with opened(browser, path.as_uri()) as (page, troubles):
        assert [flaw for flaw in flaws(page, tmp_path) + troubles if flaw.startswith(kind)]


@pytest.fixture(params=["disk", "host"])
def address(request, book):
    """Where the book is: on disk, or under /course/ on a static host, as on GitHub Pages."""
    if request.param == "disk":
        yield f"{book.as_uri()}/index.html"
        return

    class Files(http.server.SimpleHTTPRequestHandler):
        def translate_path(self, path):
            inside = path.removeprefix("/course") if path.startswith("/course/") else "/absent"
            return super().translate_path(inside)

        def log_message(self, *arguments):
            pass

    handler = functools.partial(Files, directory=book)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/course/"
        server.shutdown()


def test_a_reader_arrives_searches_and_downloads(address, book, browser):
    root, chapter = address.removesuffix("index.html"), chapters()[3]
    with opened(browser, address) as (page, troubles):
        page.wait_for_url(f"{root}book/index.html", wait_until="networkidle")
        page.goto(f"{root}search.html")
        assert search(page, "xylophone") == []
        assert f"{root}book/api/mcmc.html#mclab.mcmc.split_rhat" in search(page, "split_rhat")
        page.wait_for_load_state("networkidle")
        assert f"{root}book/{chapter.page}.html" in search(page, "semicircle")
        page.wait_for_load_state("networkidle")

        page.goto(f"{root}book/{chapter.page}.html", wait_until="networkidle")
        assert troubles == []
        assert_downloads(page, chapter, book)
        page.get_by_label("Download this page").click()
        assert download(page, ".btn-download-chapter")[0] == f"{chapter.page}-chapter.ipynb"


def test_the_exercise_notebooks_are_those_of_mclab_start(book, tmp_path):
    for path in write_workbook(tmp_path):
        assert (book / "book" / "notebooks" / path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("chapter", chapters(), ids=lambda chapter: chapter.page)
def test_a_chapter_notebook_has_the_chapters_code_and_plain_markdown(chapter, book):
    def statements(notebook):
        trees = [ast.parse(cell.source) for cell in notebook.cells if cell.cell_type == "code"]
        return [ast.unparse(statement) for tree in trees for statement in tree.body]

    lesson = nbformat.read(book / "book" / "notebooks" / f"{chapter.page}-chapter.ipynb", 4)
    nbformat.validate(lesson)
    written = statements(jupytext.read(ROOT / "book" / f"{chapter.page}.md"))
    assert statements(lesson) == [code for code in written if not code.startswith("quote(")]
    assert not re.search(r"\bquote\(", "\n".join(statements(lesson)))

    prose = "\n".join(cell.source for cell in lesson.cells if cell.cell_type == "markdown")
    assert not re.search(r"\{[a-z:-]+\}`|```\{|\0", prose)
    assert f"**Fig. {chapter.number}.5**" in prose
    assert "Further reading" in prose


@pytest.mark.parametrize("name", PACKAGES)
def test_the_reference_has_every_exported_name(name, book):
    package = importlib.import_module("mclab" if name == "mclab" else f"mclab.{name}")
    names = {f"{package.__name__}.{export}" for export in getattr(package, "__all__", [])}
    direct = {"models": "mclab/models/[!_]*.py", "mclab": "mclab/errors.py"}
    for path in ROOT.glob(direct[name]) if name in direct else []:
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        public = re.findall(r"(?m)^(?:def|class) ([^_\W]\w*)", path.read_text(encoding="utf-8"))
        names |= {f"{module}.{each}" for each in public}
    assert names
    assert names <= anchors(book / "book" / "api" / f"{name}.html")
