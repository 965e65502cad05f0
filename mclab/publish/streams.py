"""A Sphinx extension that shows what a cell prints as one block, exactly as it was printed.

A kernel sends printed text on a timer, so on a busy machine a piece may end in the middle of a
line. MyST-NB's own `nb_merge_streams` ends every piece with a newline, which breaks that line.
"""

from docutils import nodes
from sphinx.application import Sphinx


def _join_pieces(app: Sphinx, doctree: nodes.document) -> None:
    for piece in list(doctree.findall(nodes.literal_block)):
        before = piece.previous_sibling()
        is_printed = "stream" in piece["classes"]
        if is_printed and isinstance(before, nodes.literal_block) and "stream" in before["classes"]:
            before.rawsource = before.astext() + piece.astext()
            before[:] = [nodes.Text(before.rawsource)]
            piece.parent.remove(piece)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", _join_pieces)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
