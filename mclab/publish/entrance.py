"""A Sphinx extension that writes `index.html`, which sends a reader on to the first page."""

from html import escape
from pathlib import Path

from sphinx.application import Sphinx

# The empty icon stops a browser from asking the host for one, which would be a failed request.
_PAGE = """\
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>{title}</title>
<link rel="icon" href="data:,">
<meta http-equiv="refresh" content="0; url={first_page}">
<a href="{first_page}">{title}</a>
</html>
"""


def _write_entrance(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.config.root_doc != "index":
        title, first_page = escape(app.config.html_title), escape(f"{app.config.root_doc}.html")
        page = _PAGE.format(title=title, first_page=first_page)
        (Path(app.outdir) / "index.html").write_text(page, encoding="utf-8")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("build-finished", _write_entrance)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
