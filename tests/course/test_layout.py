import ast

import pytest

from tests.support import ROOT

LAYERS = [
    "errors", "arrays", "direct", "estimate", "mcmc", "smc", "models", "plots", "verify",
    "exercises", "grading", "classroom", "publish", "commands", "cli", "__main__",
]  # fmt: skip
MODULES = sorted(set((ROOT / "mclab").rglob("*.py")) - {ROOT / "mclab" / "__init__.py"})


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, layer, *_ = f"{prefix}{alias.name}.".split(".")
                if package == "mclab" and layer in LAYERS:
                    yield layer


def layer_of(path):
    return path.relative_to(ROOT / "mclab").parts[0].removesuffix(".py")


def test_every_module_is_in_a_layer():
    assert set(map(layer_of, MODULES)) == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_only_to_earlier_layers(layer):
    for path in MODULES:
        if layer_of(path) == layer:
            assert set(imported_layers(path)) <= set(LAYERS[: LAYERS.index(layer) + 1]), path
