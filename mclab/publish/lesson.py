"""A chapter as a notebook to run, in the plain Markdown that JupyterLab shows.

The prose comes from the built page, where every citation, number and cross-reference has been
filled in. The code comes from the source, which also has the cells that the page leaves out.
"""

import ast
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from bs4 import BeautifulSoup, Tag
from bs4.element import NavigableString, PageElement
from myst_nb.core.read import read_myst_markdown_notebook

from mclab.publish.workbook import new_cell, notebook_of

_HOW_TO = (
    "*Choose Run All Cells to draw the figures, with `mclab` installed. Plotting code is folded: "
    "click it to open it. Animations show one frame here, and move in the book. Numbers in the "
    "text come from the book's own run.*"
)
_CELL = "\0"  # marks the place of a code cell in the prose
_BLOCKS = {"p", "div", "section", "ul", "ol", "dl", "table", "blockquote", "figure", "details"}


def lesson_notebook(page: str, source: str) -> dict[str, Any]:
    """`page` is the HTML that was built from the MyST text `source`."""
    soup = BeautifulSoup(page, "html.parser")
    for extra in soup.select(".headerlink, .notebook-downloads, script, style"):
        extra.extract()
    opening, *later = _contents(soup).split(_CELL)
    title, _, opening = opening.strip().partition("\n\n")

    pieces = list(_prose_cells(f"{title}\n\n{_HOW_TO}\n\n{opening}"))
    for cell in read_myst_markdown_notebook(source).cells:
        if cell.cell_type == "code":
            tags = set(cell.metadata.get("tags", []))
            if code := _without_quotes(cell.source):
                is_folded = bool(tags & {"hide-input", "remove-input", "remove-cell"})
                pieces.append(("code", code, is_folded))
            if "remove-cell" not in tags:
                pieces += _prose_cells(later.pop(0))
    return notebook_of(
        [
            new_cell(kind, f"cell-{number}", text)
            | {"metadata": {"jupyter": {"source_hidden": True}} if is_folded else {}}
            for number, (kind, text, is_folded) in enumerate(pieces)
        ]
    )


def _prose_cells(text: str) -> Iterator[tuple[str, str, bool]]:
    """Each section starts a cell, so that JupyterLab can fold it."""
    for section in re.split(r"\n\n(?=##+ )", text):
        if section.strip():
            yield "markdown", section.strip(), False


def _without_quotes(code: str) -> str:
    """Drop the calls of `quote`, which feed the page's prose and need the book's tools."""
    lines = code.splitlines()
    for statement in reversed(ast.parse(code).body):
        match statement:
            case ast.Expr(ast.Call(ast.Name("quote"))):
                del lines[statement.lineno - 1 : statement.end_lineno]
    return "\n".join(lines).strip()


def _contents(tag: Tag) -> str:
    """The Markdown of a tag's children: blocks with blank lines between them, or running text."""
    parts = [_markdown(child) for child in tag.children]
    if any(getattr(child, "name", None) in _BLOCKS for child in tag.children):
        return "\n\n".join(part.strip() for part in parts if part.strip())
    return "".join(parts)


def _markdown(element: PageElement) -> str:
    if not isinstance(element, Tag):
        text = str(element) if type(element) is NavigableString else ""  # not a comment
        text = re.sub(r"[ \n]+", " ", re.sub(r"([\\`*_])", r"\\\1", text))
        return text.replace("<", "&lt;").replace("$", r"\\$")
    classes = element.get_attribute_list("class")
    if "cell" in classes:
        return "\n\n".join([_CELL, *map(_contents, element.select("figcaption"))])
    if "math" in classes:
        return _formula(element)
    if "admonition" in classes or "proof" in classes:
        return _box(element)
    match element.name:
        case "h1" | "h2" | "h3" | "h4":
            return f"{'#' * int(element.name[1])} {_contents(element)}"
        case "em":
            return f"*{_contents(element)}*"
        case "strong":
            return f"**{_contents(element)}**"
        case "code":
            return f"`{element.get_text()}`"
        case "pre":
            language = "python" if element.find_parent(class_="highlight-python") else ""
            return f"```{language}\n{element.get_text().rstrip()}\n```"
        case "a" if "external" in classes:  # links within the book would lead nowhere
            return f"[{_contents(element)}]({element['href']})"
        case "ul" | "ol":
            return _list(element)
        case "table":
            return _table(element)
        case "blockquote":
            return _quotation(_contents(element))
        case "span" if "caption-number" in classes and element.find_parent("figcaption"):
            return f"**{_contents(element).strip()}** "
    return _contents(element)


def _formula(tag: Tag) -> str:
    """On one line, so that a formula in a quotation does not take in the next line's `>`."""
    number = tag.select_one(".eqno")
    label = rf" \tag{{{number.extract().get_text().strip('()')}}}" if number else ""
    tex = " ".join(re.sub(r"^\\[(\[]|\\[)\]]$", "", tag.get_text().strip()).split())
    return f"${tex}$" if tag.name == "span" else f"$${tex}{label}$$"


def _box(tag: Tag) -> str:
    """A theorem, algorithm or exercise is set off as a quotation. Hints and answers are folded."""
    heading = tag.find(class_="admonition-title", recursive=False)
    title = " ".join(_contents(heading.extract()).split()) if heading else ""
    if "dropdown" in tag.get_attribute_list("class"):
        return f"<details><summary>{title}</summary>\n\n{_contents(tag)}\n\n</details>"
    return _quotation(f"**{title}**\n\n{_contents(tag)}" if title else _contents(tag))


def _quotation(text: str) -> str:
    return "\n".join(f"> {line}".rstrip() for line in text.strip().splitlines())


def _list(tag: Tag) -> str:
    items = []
    for number, item in enumerate(tag.find_all("li", recursive=False), start=1):
        marker = f"{number}. " if tag.name == "ol" else "- "
        items.append(marker + textwrap.indent(_contents(item), " " * len(marker)).strip())
    return "\n".join(items)


def _table(tag: Tag) -> str:
    rows = [[_contents(cell) for cell in row.select("th, td")] for row in tag.select("tr")]
    rows.insert(1, ["---"] * len(rows[0]))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
