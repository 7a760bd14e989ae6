import ast
from pathlib import Path

import pytest

import mortlib

LAYERS = ["_core", "_data", "_models", "_risk", "report", "_runner"]


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_layer_imports_only_from_those_before_it(layer):
    used = set()
    for file in (Path(mortlib.__file__).parent / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom | ast.Import):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = [f"{prefix}{alias.name}." for alias in node.names]
                used |= {name.split(".")[1] for name in names if name.startswith("mortlib.")}
    assert layer in used
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])
