"""Small mechanical changes to one function: its operators, constants, calls and statements.

Mutation tools run a test suite for each mutant. Here the mutant is handed to the grader instead,
so all that is needed of them is this table of changes.
"""

import ast
import copy
from collections import Counter
from collections.abc import Iterator
from typing import Any

_OPERATORS: dict[type, list[Any]] = {
    ast.Add: [ast.Sub, ast.Mult],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div, ast.Add],
    ast.Div: [ast.Mult, ast.FloorDiv],
    ast.FloorDiv: [ast.Mult, ast.Mod],
    ast.Mod: [ast.FloorDiv],
    ast.Pow: [ast.Mult],
    ast.MatMult: [ast.Mult],
    ast.BitAnd: [ast.BitOr],
    ast.BitOr: [ast.BitAnd],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
}
_COMPARISONS: dict[type, list[Any]] = {
    ast.Lt: [ast.LtE, ast.Gt],
    ast.LtE: [ast.Lt, ast.GtE],
    ast.Gt: [ast.GtE, ast.Lt],
    ast.GtE: [ast.Gt, ast.LtE],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
}
_WORDS: dict[object, object] = {"left": "right", "right": "left", True: False, False: True}
_LOOK_ALIKES = [
    ("min", "max"),
    ("minimum", "maximum"),
    ("argmin", "argmax"),
    ("sum", "mean"),
    ("std", "var"),
    ("floor", "ceil"),
    ("sin", "cos"),
    ("log", "log2"),
    ("log1p", "log"),
    ("expm1", "exp"),
    ("any", "all"),
    ("random", "standard_normal"),
    ("standard_exponential", "random"),
]
_UNWRAPPED = ("sqrt", "abs", "log", "exp", "cumsum", "floor")
_DROPPED = ast.Assign | ast.AugAssign | ast.AnnAssign | ast.If | ast.For | ast.While | ast.Break


def mutants(module: ast.Module, name: str) -> dict[str, ast.FunctionDef]:
    """Copies of the function `name` with one change each, keyed by the line that changed."""
    original = next(n for n in module.body if isinstance(n, ast.FunctionDef) and n.name == name)
    function = copy.deepcopy(original)
    found, seen = {}, Counter[str]()
    before = ast.unparse(function).splitlines()
    for parent, field, index, node in list(_places(function)):
        for replacement in _replacements(node):
            _put(parent, field, index, replacement)
            source = ast.unparse(function)
            _put(parent, field, index, node)
            old, new = next(
                (a, b) for a, b in zip(before, source.splitlines(), strict=False) if a != b
            )
            label = f"drop {old.strip()}" if isinstance(replacement, ast.Pass) else new.strip()
            seen[label] += 1
            mutant = ast.parse(source).body[0]
            assert isinstance(mutant, ast.FunctionDef)
            found[label if seen[label] == 1 else f"{label}  # {seen[label]}"] = mutant
    return found


def _places(parent: ast.AST) -> Iterator[tuple[ast.AST, str, int | None, ast.AST]]:
    """Every node that runs, and where it hangs in the tree."""
    for field, value in ast.iter_fields(parent):
        if field in ("annotation", "returns"):
            continue
        children = enumerate(value) if isinstance(value, list) else [(None, value)]
        for index, child in children:
            if isinstance(child, ast.AST):
                yield parent, field, index, child
                yield from _places(child)


def _put(parent: ast.AST, field: str, index: int | None, node: ast.AST) -> None:
    if index is None:
        setattr(parent, field, node)
    else:
        getattr(parent, field)[index] = node


def _replacements(node: ast.AST) -> Iterator[ast.AST]:
    for other in (_OPERATORS | _COMPARISONS).get(type(node), []):
        yield other()
    if isinstance(node, _DROPPED):
        yield ast.Pass()
    elif isinstance(node, ast.UnaryOp):
        yield node.operand
    elif isinstance(node, ast.BinOp):  # a term or a factor is forgotten
        yield from (node.left, node.right)
    elif isinstance(node, ast.Call):
        if getattr(node.func, "attr", "") in _UNWRAPPED and node.args:
            yield node.args[0]
        if len(node.args) > 1 and ast.dump(node.args[0]) != ast.dump(node.args[1]):
            yield ast.Call(node.func, [node.args[1], node.args[0], *node.args[2:]], node.keywords)
    elif isinstance(node, ast.Attribute):
        if node.attr == "T":
            yield node.value
        for pair in _LOOK_ALIKES:
            if node.attr in pair:
                yield ast.Attribute(node.value, pair[node.attr == pair[0]], node.ctx)
    elif isinstance(node, ast.Constant):
        yield from map(_constant, _other_values(node.value))


def _other_values(value: object) -> list[Any]:
    if isinstance(value, str | bool):
        return [_WORDS[value]] if value in _WORDS else []
    if isinstance(value, int):
        return [value + 1, value - 1]
    if isinstance(value, float):
        return [float(f"{factor * value:.6g}") for factor in (2, 0.9)] if value else [1.0, -0.1]
    return []


def _constant(value: Any) -> ast.expr:
    """By way of text, so that a negative number is bracketed where it must be."""
    return ast.parse(repr(value), mode="eval").body
