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

_PRIVATE_NUMBERS = re.compile(r"_[A-Z_\d]+ = -?\d+|_[A-Z_\d]+(, _[A-Z_\d]+)+ = \([-\d, ]+\)")
_PRIVATE_NAME = re.compile(r"\b_[A-Za-z]\w*")


def compiled(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Compile all but main.py, which a board runs only as source."""
    kept = frozenset[str]().union(*(_shared_names(source) for source in sources.values()))
    files = {}
    for name, source in sources.items():
        if name == "main.py":
            files[name] = source
        else:
            files[name.removesuffix(".py") + ".mpy"] = _compile(name, source, kept)
    return files


@functools.cache
def _compile(name: str, source: bytes, kept: frozenset[str]) -> bytes:
    try:
        import mpy_cross
    except ImportError:
        raise UserError('Compiling the firmware needs mpy-cross: pip install ".[flash]".') from None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "module.py")
        path.write_bytes(_shortened(_trimmed(source), kept))
        process = mpy_cross.run("-s", name, str(path), stderr=subprocess.PIPE, text=True)
        complaint = process.communicate()[1]
        if process.returncode:
            raise UserError(f"mpy-cross cannot compile {name}: {' '.join(complaint.split())}.")
        return path.with_suffix(".mpy").read_bytes()


def _trimmed(source: bytes) -> bytes:
    """Mark a module's private numbers with const(), and blank what only mypy reads."""
    lines = source.split(b"\n")
    for node in ast.parse(source).body:
        text = ast.unparse(node) if isinstance(node, ast.Assign | ast.If) else ""
        if text.startswith(("TYPE_CHECKING = False", "if TYPE_CHECKING:")):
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
