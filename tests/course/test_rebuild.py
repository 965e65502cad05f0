"""Building twice, on a book of three tiny pages with the real book's settings."""

import shutil

import pytest

from mclab.publish import book
from tests.support import ROOT

pytestmark = pytest.mark.slow
PAGE = """---
file_format: mystnb
kernelspec: {{name: python3}}
---
# {title}

```{{code-cell}}
with open({log!r}, "a") as log:
    log.write("{title} ")
print("one ", end="", flush=True)
print("line")
```
"""


def test_a_rebuild_runs_only_the_edited_page_and_leaves_nothing_stale(tmp_path, monkeypatch):
    root, log, html = tmp_path / "source", tmp_path / "log", tmp_path / "out" / "html"
    shutil.copytree(ROOT / "book", root / "book", ignore=shutil.ignore_patterns("*.md"))
    shutil.copy(ROOT / "_config.yml", root)
    monkeypatch.setattr(book, "book_root", lambda: root)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))

    def build(title, plain_page):
        (root / "book" / "index.md").write_text(PAGE.format(title="Kept", log=str(log)))
        (root / "book" / "edited.md").write_text(PAGE.format(title=title, log=str(log)))
        (root / "book" / f"{plain_page}.md").write_text("# Plain\n")
        files = f"[{{file: book/edited}}, {{file: book/{plain_page}}}]"
        (root / "_toc.yml").write_text(f"format: jb-book\nroot: book/index\nchapters: {files}\n")
        log.write_text("")
        book.build_book(html.parent)
        return set(log.read_text().split())

    assert build("Before", "old") == {"Kept", "Before"}
    (html / "CNAME").write_text("the user's own file")
    (root / "book" / "old.md").unlink()
    assert build("After", "new") >= {"After"}  # the first page holds the changed contents
    assert sorted(path.name for path in html.rglob("book/*.html")) == [
        "edited.html", "index.html", "new.html"
    ]  # fmt: skip
    assert (html / "CNAME").exists()

    assert build("Again", "new") == {"Again"}
    kept = (html / "book" / "index.html").read_text(encoding="utf-8")
    assert "Again" in kept and "After" not in kept
    assert "one line\n" in kept  # it was sent in two pieces
