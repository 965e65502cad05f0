"""A Sphinx extension that makes every page work when opened from disk, with no network."""

import re
import shutil
from importlib import resources
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

_UNWANTED = re.compile(
    # Browsers refuse the theme's cross-origin font hints; the style sheets load the fonts anyway.
    rb'<link rel="preload" as="font"[^>]*>'
    # Thebe, which runs cells on a remote kernel, is switched off but still declared, twice.
    rb"|<script>const THEBE_JS_URL[^<]*</script>"
    rb"|<script[^>]*sphinx-thebe\.js[^>]*></script>"
)


def _add_players(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Plotly is several megabytes, so only the pages with a player load it."""
    if "mclab-player" in context.get("body", ""):
        app.add_js_file("plotly.min.js", loading_method="defer")
        app.add_js_file("player.js", loading_method="defer")


def _adapt_search(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """A page on disk may not read other pages, so there the results come without excerpts."""
    if page == "search":
        setting = "DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = location.protocol !== 'file:';"
        app.add_js_file(None, body=setting)


def _finish_pages(app: Sphinx, error: Exception | None) -> None:
    if error is not None:
        return
    with resources.as_file(resources.files("plotly") / "package_data" / "plotly.min.js") as script:
        shutil.copyfile(script, Path(app.outdir) / "_static" / script.name)
    for page in Path(app.outdir).rglob("*.html"):
        page.write_bytes(_UNWANTED.sub(b"", page.read_bytes()))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("html-page-context", _add_players)
    app.connect("html-page-context", _adapt_search)
    app.connect("build-finished", _finish_pages)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
