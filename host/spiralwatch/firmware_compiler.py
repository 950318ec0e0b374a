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

from spiralwatch.errors import UserError

_FORMULAS = "pumpmath/"
_PRIVATE_NUMBERS = re.compile(r"_[A-Z_\d]+ = -?\d+|_[A-Z_\d]+(, _[A-Z_\d]+)+ = \([-\d, ]+\)")
_PRIVATE_NAME = re.compile(r"\b_[A-Za-z]\w*")


def compiled(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Compile all but main.py, which a board runs only as source."""
    kept = frozenset[str]().union(*(_shared_names(source) for source in sources.values()))
    files, idle = {}, _idle_formulas(tuple(sources.items()))
    for name, source in sources.items():
        if name == "main.py":
            files[name] = source
        else:
            dropped = idle if name.startswith(_FORMULAS) else frozenset()
            files[name.removesuffix(".py") + ".mpy"] = _compile(name, source, kept, dropped)
    return files


@functools.cache
def _compile(name: str, source: bytes, kept: frozenset[str], dropped: frozenset[str]) -> bytes:
    try:
        import mpy_cross
    except ImportError:
        raise UserError('Compiling the firmware needs mpy-cross: pip install ".[flash]".') from None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "module.py")
        path.write_bytes(_shortened(_trimmed(source, dropped), kept))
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


def _shortened(source: bytes, kept: frozenset[str]) -> bytes:
    """Call each module's private names _0, _1 and so on: every distinct name costs heap."""
    short: dict[str, str] = {}

    def rename(match: re.Match[str]) -> str:
        return match[0] if match[0] in kept else short.setdefault(match[0], f"_{len(short)}")

    return _PRIVATE_NAME.sub(rename, source.decode()).encode()


@functools.cache
def _shared_names(source: bytes) -> frozenset[str]:
    """Private names that are in a string, or that this module may share with another."""
    nodes = list(ast.walk(ast.parse(source)))
    imported = {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    texts = [node.name for node in nodes if isinstance(node, ast.alias)]
    for node in nodes:
        if isinstance(node, ast.Constant) and isinstance(node.value, str | bytes):
            texts.append(str(node.value))
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
            texts.append(node.attr)
        elif isinstance(node, ast.ClassDef):
            bases = {ast.unparse(base).partition(".")[0] for base in node.bases}
            texts.append(source.decode() if bases & imported else "")
    return frozenset(_PRIVATE_NAME.findall(" ".join(texts)))
