import ast
import doctest
import importlib
import json
import pkgutil
import subprocess
from pathlib import Path

import pytest

import pumpmath
from tests.servers import need

MODULES = [f"pumpmath.{module.name}" for module in pkgutil.iter_modules(pumpmath.__path__)]


def run_examples(name):
    """Source that runs a module's docstring examples, unrounded, and lists their values."""
    lines = [f"from {name} import *", "import math", "round = lambda x, digits=0: x", "values = []"]
    for test in doctest.DocTestFinder().find(importlib.import_module(name)):
        lines += [f"values.append(({e.source}))" if e.want else e.source for e in test.examples]
    return "\n".join(lines)


def flat(value):
    if isinstance(value, list | tuple):
        return [leaf for item in value for leaf in flat(item)]
    return flat(sorted(value.items())) if isinstance(value, dict) else [value]


@pytest.mark.parametrize("name", MODULES)
def test_every_example_gives_the_same_result_under_micropython(name):
    source, here = run_examples(name), {}
    exec(source, here)
    there = subprocess.run(
        [need("micropython"), "-c", f"{source}\nimport json\nprint(json.dumps(values))"],
        cwd=Path(pumpmath.__file__).parents[1],
        capture_output=True,
        text=True,
    )
    assert there.returncode == 0, there.stdout + there.stderr
    close = [pytest.approx(v, rel=1e-12) if type(v) is float else v for v in flat(here["values"])]
    assert flat(json.loads(there.stdout)) == close


@pytest.mark.parametrize("name", MODULES)
def test_a_formula_module_imports_only_math_and_its_own_kind(name):
    tree = ast.parse(Path(importlib.import_module(name).__file__).read_text())
    imported = [node.module for node in tree.body if isinstance(node, ast.ImportFrom)]
    imported += [a.name for node in tree.body if isinstance(node, ast.Import) for a in node.names]
    assert {module.partition(".")[0] for module in imported} <= {"math", "pumpmath"}
