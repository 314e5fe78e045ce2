"""The architecture's rules, read off the source."""

import ast
from pathlib import Path

import pytest

import qpebble

SOURCE = Path(qpebble.__file__).parent
LAYERS = [
    *("errors", "arrays", "atomic", "display", "text", "look", "graphs", "pebbles", "decoders"),
    *("circuits", "theory", "protocol", "backends", "api", "experiments", "views", "cli"),
    *("__init__", "__main__"),
]


def imports():
    for file in SOURCE.rglob("*.py"):
        layer = file.relative_to(SOURCE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file, layer, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, file
                yield from ((file, layer, f"{node.module}.{alias.name}") for alias in node.names)


def test_imports_run_one_way():
    backward = [
        (file.name, name)
        for file, layer, name in imports()
        if name.startswith("qpebble.") and LAYERS.index(name.split(".")[1]) > LAYERS.index(layer)
    ]
    assert backward == []


def test_only_circuits_backends_and_drawings_import_qiskit():
    users = {layer for _, layer, name in imports() if name.startswith("qiskit")}
    assert users <= {"circuits", "backends", "views"}


@pytest.mark.parametrize("package", ["", "backends", "circuits", "graphs", "views"])
def test_every_public_name_exists_and_is_documented(package):
    module = getattr(qpebble, package) if package else qpebble
    assert all(getattr(module, name).__doc__ for name in module.__all__)
