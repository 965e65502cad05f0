"""A Sphinx extension that offers two notebooks on each chapter: its exercises, and the chapter."""

import json
from pathlib import Path, PurePosixPath
from typing import Any

from sphinx.application import Sphinx

from mclab.exercises.catalog import chapters
from mclab.exercises.spec import Chapter
from mclab.publish.lesson import lesson_notebook
from mclab.publish.workbook import as_text, notebook


def _file_names(chapter: Chapter) -> dict[str, str]:
    return {"exercises": f"{chapter.page}.ipynb", "chapter": f"{chapter.page}-chapter.ipynb"}


def download_links(chapter: Chapter) -> str:
    links = "".join(
        f'<a id="download-{kind}" href="notebooks/{name}" download="{name}">'
        f"Download the {kind} <small>{name}</small></a>"
        for kind, name in _file_names(chapter).items()
    )
    return f'<p class="notebook-downloads">{links}</p>'


def _add_notebooks(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    chapter = next((c for c in chapters() if c.page == PurePosixPath(page).name), None)
    if chapter is None or download_links(chapter) not in context["body"]:
        return
    source = Path(app.env.doc2path(page)).read_text(encoding="utf-8")
    texts = {
        "exercises": as_text(notebook(chapter)),
        "chapter": as_text(lesson_notebook(context["body"], source)),
    }
    folder = Path(app.outdir, page).parent / "notebooks"
    folder.mkdir(parents=True, exist_ok=True)
    for kind, name in _file_names(chapter).items():
        (folder / name).write_text(texts[kind], encoding="utf-8")

    # A page that is opened from disk may not save other files, so it carries copies of its own.
    copies = json.dumps(texts).replace("<", "\\u003c")
    context["body"] += f'<script type="application/json" id="notebook-copies">{copies}</script>'
    app.add_js_file("downloads.js", loading_method="defer")

    menu = next(b for b in context["header_buttons"] if b.get("label") == "download-buttons")
    menu["buttons"][:0] = [
        {
            "type": "javascript",
            "javascript": f"document.getElementById('download-{kind}').click()",
            "text": f"{kind}.ipynb",
            "tooltip": f"Download the {kind} as a notebook",
            "icon": "fas fa-code",
            "label": f"download-{kind}",
        }
        for kind in texts
    ]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("html-page-context", _add_notebooks, priority=600)  # after the theme's buttons
    return {"parallel_read_safe": True, "parallel_write_safe": True}
