"""The API reference: ``{api} mclab.mcmc`` describes that package, module by module.

The directive's content may name modules to put first, in the order in which they are taught.
Docstrings are plain text, so a formula such as p(x | y) * |J| needs no escaping. Backticks mark
code, an indented paragraph keeps its layout, and lines that start with "- " make a list.
"""

import importlib
import re
import textwrap
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.highlighting import PygmentsBridge
from sphinx.util.docutils import SphinxDirective

from mclab.exercises.catalog import chapters
from mclab.publish.directives import parse_myst
from mclab.publish.outline import Entry, Module, Outline

_CODE_OR_CHAPTER = re.compile(
    r"``(.+?)``(?!`)|`([^`]+)`"
    r"|((?:\b[Cc]hapters?\s|(?<=hapters \d and )|(?<=hapters \d\d and ))(\d+))",
    re.DOTALL,
)


class Api(SphinxDirective):
    required_arguments = 1
    has_content = True

    def run(self) -> list[nodes.Node]:
        self.outline = outline = Outline(self.arguments[0])
        self.env.metadata[self.env.docname]["api"] = outline.package.name
        for module in [outline.package, *outline.modules]:
            self.env.note_dependency(str(module.path))
        by_stem = {module.path.stem: module for module in outline.modules}
        first = " ".join(self.content).split()
        if unknown := set(first) - by_stem.keys():
            raise self.error(f"{outline.package.name} has no module {min(unknown)}.")
        modules = [by_stem[stem] for stem in dict.fromkeys([*first, *by_stem])]
        modules = [module for module in modules if outline.entries(module)]
        return [
            *parse_myst(self, f"```{{py:module}} {outline.package.name}\n```"),
            *self._prose(outline.package.text, outline.package),
            nodes.definition_list("", *map(self._overview, modules), classes=["api-overview"]),
            *map(self._section, modules),
        ]

    def _overview(self, module: Module) -> nodes.definition_list_item:
        """A module's opening line, and a link to each of its names."""
        names = nodes.paragraph()
        for entry in self.outline.entries(module):
            names += [self._link(entry.name, module), nodes.Text(" ")]
        title = nodes.reference("", module.path.stem, refid=f"module-{module.name}")
        summary = self._prose(module.text.partition("\n\n")[0], module)
        return nodes.definition_list_item(
            "", nodes.term("", "", title), nodes.definition("", *summary, names)
        )

    def _section(self, module: Module) -> nodes.section:
        anchor = f"module-{module.name}"
        self.env.domains["py"].note_module(module.name, anchor, "", "", False)
        section = nodes.section("", nodes.title("", module.path.stem), ids=[anchor])
        section.extend(self._prose(module.text, module))
        for entry in self.outline.entries(module):
            section.extend(
                self._describe(entry, module, self.outline.home(module.name, entry.name))
            )
        return section

    def _describe(
        self, entry: Entry, module: Module, home: str, owner: Entry | None = None
    ) -> list[nodes.Node]:
        """Have Sphinx draw and index the signature, then add the words and the links."""
        options = {"module": home, "type": entry.annotation, "value": entry.value}
        lines = [f"~~~{{py:{entry.kind}}} {entry.name}{entry.call}"]
        lines += [f":{key}: {_quoted(value)}" for key, value in options.items() if value]
        lines += [":no-contents-entry:"] if owner else []
        self.env.ref_context["py:class"] = owner and owner.name
        *index, description = parse_myst(self, "\n".join([*lines, "~~~"]))
        if not isinstance(description, addnodes.desc):
            raise self.error(f"Cannot describe {module.name}.{entry.name}.")
        [signature] = description.findall(addnodes.desc_signature)
        [content] = description.findall(addnodes.desc_content)

        for reference in signature.findall(addnodes.pending_xref):
            reference["reftarget"] = _full_name(reference["reftarget"], module)
            del reference["refspecific"]  # which would rule out type aliases, and allow guesses
        if owner is None:
            page = PurePosixPath(self.env.docname).name
            address = f"source/{page}.html#{module.path.stem}-{entry.line}"
            signature += nodes.reference("", "source", refuri=address, classes=["api-source"])
        if entry.bases:
            kinds = nodes.paragraph("", "A kind of", classes=["api-bases"])
            for base in entry.bases:
                kinds += [nodes.Text(" "), self._link(base, module)]
            content += kinds
        parameters = frozenset(re.findall(r"(\w+)[:=,)]", entry.call))
        content.extend(self._prose(entry.text, module, parameters))
        for member in entry.members:
            content.extend(self._describe(member, module, home, owner=entry))
        return [*index, description]

    def _prose(
        self, text: str, module: Module, parameters: frozenset[str] = frozenset()
    ) -> Iterator[nodes.Element]:
        def paragraph(words: str) -> nodes.paragraph:
            return nodes.paragraph("", "", *self._inline(words, module, parameters))

        for block in _blocks(text):
            if block.startswith((" ", ">>>")):
                code = textwrap.dedent(block)
                yield nodes.literal_block(code, code, language="text")
            elif block.startswith("- "):
                items = re.split(r"(?m)^- ", block)[1:]
                yield nodes.bullet_list("", *(nodes.list_item("", paragraph(i)) for i in items))
            else:
                yield paragraph(block)

    def _inline(self, text: str, module: Module, parameters: frozenset[str]) -> list[nodes.Node]:
        pages = {str(chapter.number): chapter.page for chapter in chapters()}
        pieces: list[nodes.Node] = []
        done = 0
        for match in _CODE_OR_CHAPTER.finditer(text):
            if code := match[1] or match[2]:
                piece = nodes.literal("", code) if code in parameters else self._link(code, module)
            elif match[4] in pages:
                piece = nodes.reference("", match[3], refuri=f"../{pages[match[4]]}.html")
            else:
                continue
            pieces += [nodes.Text(text[done : match.start()]), piece]
            done = match.end()
        return [*pieces, nodes.Text(text[done:])]

    def _link(self, code: str, module: Module) -> nodes.Element:
        """Code, which becomes a link if the reference describes something of that name."""
        scope = {"py:module": self.outline.package.name, "refdoc": self.env.docname}
        target = _full_name(code, module)
        return addnodes.pending_xref(
            "", nodes.literal("", code), refdomain="py", reftype="obj", reftarget=target, **scope
        )


def _blocks(text: str) -> list[str]:
    """A docstring's paragraphs. Indented ones that follow each other make a single block."""
    blocks: list[str] = []
    for block in filter(None, re.split(r"\n\n+", text)):
        if blocks and block.startswith(" ") and blocks[-1].startswith(" "):
            block = f"{blocks.pop()}\n\n{block}"
        blocks.append(block)
    return blocks


def _quoted(option: str) -> str:
    return "'" + option.replace("'", "''") + "'"  # as in YAML


def _full_name(name: str, module: Module) -> str:
    """The name under which the reference lists what `module` calls `name`."""
    origin = module.origins.get(name, "")
    if not origin.startswith("mclab."):
        return name
    thing = getattr(importlib.import_module(origin), name, None)
    for package in map(importlib.import_module, ["mclab", origin.rpartition(".")[0]]):
        if name in getattr(package, "__all__", []) and getattr(package, name) is thing:
            return f"{package.__name__}.{name}"
    return f"{origin}.{name}"


def _source_pages(app: Sphinx) -> Iterator[tuple[str, dict[str, Any], str]]:
    """A page of highlighted source for each page of the reference, with an anchor on each line."""
    for docname, metadata in list(app.env.metadata.items()):
        if package := metadata.get("api"):
            page, title = PurePosixPath(docname), f"Source of {package}"
            body = f'<h1>{title}</h1><p><a href="../{page.name}.html">Back to the reference</a></p>'
            for module in Outline(package).modules:
                code = PygmentsBridge().highlight_block(
                    module.source, "python", linespans=module.path.stem
                )
                body += f'<h2>{module.path.name}</h2><div class="api-listing">{code}</div>'
            context = {"title": title, "body": body}
            yield str(page.parent / "source" / page.name), context, "page.html"


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("api", Api)
    app.connect("html-collect-pages", _source_pages)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
