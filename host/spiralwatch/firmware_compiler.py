"""Compile the firmware with mpy-cross, first taking out what would only fill the board's heap.

Every line stays where it was, so that a crash report's line number is true of the source.
"""

import ast
import functools
import re
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from spiralwatch.errors import UserError, install_command

_FORMULAS = "pumpmath/"
_PRIVATE_NUMBERS = re.compile(r"_[A-Z_\d]+ = -?\d+|_[A-Z_\d]+(, _[A-Z_\d]+)+ = \([-\d, ]+\)")


def compiled(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Compile all but main.py, which a board runs only as source."""
    files, idle = {}, _idle_formulas(tuple(sources.items()))
    for name, source in sources.items():
        if name == "main.py":
            files[name] = source
        else:
            dropped = idle if name.startswith(_FORMULAS) else frozenset()
            files[name.removesuffix(".py") + ".mpy"] = _compile(name, source, dropped)
    return files


@functools.cache
def _compile(name: str, source: bytes, dropped: frozenset[str]) -> bytes:
    try:
        import mpy_cross
    except ImportError:
        advice = install_command("flash")
        raise UserError(f"Compiling the firmware needs mpy-cross: run {advice}") from None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "module.py")
        path.write_bytes(_trimmed(source, dropped))
        process = mpy_cross.run("-s", name, str(path), stderr=subprocess.PIPE, text=True)
        complaint = process.communicate()[1]
        if process.returncode:
            raise UserError(f"mpy-cross cannot compile {name}: {' '.join(complaint.split())}.")
        return path.with_suffix(".mpy").read_bytes()


@functools.cache
def _idle_formulas(sources: tuple[tuple[str, bytes], ...]) -> frozenset[str]:
    """The functions of pumpmath that no name in the firmware leads to, such as those for sizing."""
    idle: dict[str, list[ast.stmt]] = {}
    needed: list[ast.stmt] = []
    for name, source in sources:
        for statement in ast.parse(source).body:
            if name.startswith(_FORMULAS) and isinstance(statement, ast.FunctionDef):
                idle.setdefault(statement.name, []).append(statement)
            else:
                needed.append(statement)
    while needed:
        for node in ast.walk(needed.pop()):
            if isinstance(node, ast.Name | ast.Attribute | ast.alias):
                needed += idle.pop(ast.unparse(node).rpartition(".")[2].split()[0], [])
    return frozenset(idle)


def _trimmed(source: bytes, dropped: frozenset[str]) -> bytes:
    """Mark private numbers with const(). Blank the dropped functions and what only mypy reads."""
    lines = source.split(b"\n")
    for node in ast.parse(source).body:
        text = ast.unparse(node) if isinstance(node, ast.Assign | ast.If) else ""
        unwanted = isinstance(node, ast.FunctionDef) and node.name in dropped
        if unwanted or text.startswith(("TYPE_CHECKING = False", "if TYPE_CHECKING:")):
            for number in range(node.lineno - 1, node.end_lineno or 0):
                lines[number] = b""
        elif _PRIVATE_NUMBERS.fullmatch(text) and node.lineno == node.end_lineno:
            names, numbers = (side.split(", ") for side in text.split(" = "))
            marked = (f"{n} = const({v.strip('()')})" for n, v in zip(names, numbers, strict=True))
            lines[node.lineno - 1] = "; ".join(marked).encode()
    return b"\n".join(lines)
