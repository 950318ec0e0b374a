"""What a program could import from the released version, it still can."""

import ast
import importlib

import pytest

from spiralwatch.moved import MOVED
from tests.released import released_tree

# These run inside the simulated chip, and take over the interpreter that imports them.
NOT_IMPORTABLE = ("spiralwatch.simulate.chip", "spiralwatch.__main__")


def defined(body):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.Assign):
            targets = (name for target in node.targets for name in ast.walk(target))
            yield from ((name.id, node) for name in targets if isinstance(name, ast.Name))
        elif isinstance(node, ast.AnnAssign) and node.value:
            yield node.target.id, node


def missing(owner, body, path):
    for name, node in defined(body):
        if name.startswith("_"):
            continue
        if not hasattr(owner, name):
            yield f"{path}.{name}"
        elif isinstance(node, ast.ClassDef):
            methods = [part for part in node.body if isinstance(part, ast.FunctionDef)]
            yield from missing(getattr(owner, name), methods, f"{path}.{name}")


@pytest.mark.parametrize("folder", ["host", "shared"])
def test_every_released_name_is_still_there(folder):
    root, gone = released_tree() / folder, []
    for file in root.rglob("*.py"):
        path = ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        if not path.startswith(NOT_IMPORTABLE):
            gone += missing(importlib.import_module(path), ast.parse(file.read_bytes()).body, path)
    assert not gone


def test_an_old_path_gives_the_very_module_that_moved(monkeypatch):
    monkeypatch.setitem(MOVED, "spiralwatch.old_clock", "spiralwatch.clock")
    for old, new in MOVED.items():
        assert importlib.import_module(old) is importlib.import_module(new)
