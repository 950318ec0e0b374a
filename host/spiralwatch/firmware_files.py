"""The files that go on a board, by their paths there: the firmware, its settings and its link."""

import ast
import base64
import functools
import hashlib
import json
import re
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

import pumpmath
from spiralwatch.config import Pump, Site
from spiralwatch.errors import UserError

VERSION = 1

_PRIVATE_NUMBERS = re.compile(r"_[A-Z_\d]+ = -?\d+|_[A-Z_\d]+(, _[A-Z_\d]+)+ = \([-\d, ]+\)")


def firmware_folder() -> Path:
    """Inside the installed package, or else in the checkout."""
    package = Path(__file__).parent
    installed = package / "_firmware"
    return installed if installed.is_dir() else package.parents[1] / "firmware"


def source_files() -> dict[str, bytes]:
    """The firmware as Python source."""
    files = {"main.py": (firmware_folder() / "main.py").read_bytes()}
    for package in (firmware_folder() / "pumpnode", Path(pumpmath.__file__).parent):
        for path in sorted(package.rglob("*.py")):
            files[path.relative_to(package.parent).as_posix()] = path.read_bytes()
    return files


def compiled(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Compile with mpy-cross all but main.py, which a board runs only as source."""
    files = {}
    for name, source in sources.items():
        if name == "main.py":
            files[name] = source
        else:
            files[name.removesuffix(".py") + ".mpy"] = _compile(name, source)
    return files


def with_id(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """The firmware's files and firmware.json, which holds the id that the board's status gives."""
    return {**files, "firmware.json": _json({"v": VERSION, "id": firmware_id(files)})}


def firmware_id(files: Mapping[str, bytes]) -> str:
    return _short_hash({name: hashlib.sha256(data).hexdigest() for name, data in files.items()})


def settings_id(pump: Pump) -> str:
    return _short_hash(pump.settings)


def settings_json(pump: Pump) -> bytes:
    return _json({"v": VERSION, "id": settings_id(pump), "settings": pump.settings})


def link_json(site: Site, pump: Pump, flashed_unix_s: float) -> bytes:
    """How the board reaches the broker. It holds secrets."""
    authority = authority_der(site)
    return _json(
        {
            "v": VERSION,
            "pump": pump.id,
            "ssid": site.wifi.ssid,
            "wifi_password": site.wifi.password,
            "host": site.mqtt.board_host or site.mqtt.host,
            "port": site.mqtt.board_port or site.mqtt.port,
            "password": pump.password,
            "ca": base64.b64encode(authority).decode() if authority else None,
            "flashed": int(flashed_unix_s),
        }
    )


def authority_der(site: Site) -> bytes | None:
    """The certificate that a board trusts, or None without TLS."""
    if not site.mqtt.ca_file:
        if site.mqtt.tls:
            raise UserError("A board knows no authorities of its own, so TLS needs mqtt.ca_file.")
        return None
    from cryptography import x509
    from cryptography.hazmat.primitives.serialization import Encoding

    path = site.path(site.mqtt.ca_file)
    try:
        return x509.load_pem_x509_certificate(path.read_bytes()).public_bytes(Encoding.DER)
    except OSError as error:
        raise UserError(f"mqtt.ca_file {path} cannot be read: {error.strerror}.") from None
    except ValueError:
        raise UserError(f"mqtt.ca_file {path} holds no PEM certificate.") from None


@functools.cache
def _compile(name: str, source: bytes) -> bytes:
    try:
        import mpy_cross
    except ImportError:
        raise UserError('Compiling the firmware needs mpy-cross: pip install ".[flash]".') from None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "module.py")
        path.write_bytes(_inline_constants(source))
        process = mpy_cross.run("-s", name, str(path), stderr=subprocess.PIPE, text=True)
        complaint = process.communicate()[1]
        if process.returncode:
            raise UserError(f"mpy-cross cannot compile {name}: {' '.join(complaint.split())}.")
        return path.with_suffix(".mpy").read_bytes()


def _inline_constants(source: bytes) -> bytes:
    """Mark a module's private numbers with const(), so that their names take none of the heap."""
    lines = source.split(b"\n")
    for node in ast.parse(source).body:
        if isinstance(node, ast.Assign) and _PRIVATE_NUMBERS.fullmatch(text := ast.unparse(node)):
            names, numbers = (side.split(", ") for side in text.split(" = "))
            marked = (f"{n} = const({v.strip('()')})" for n, v in zip(names, numbers, strict=True))
            if node.lineno == node.end_lineno:  # a crash report's line numbers must stay true
                lines[node.lineno - 1] = "; ".join(marked).encode()
    return b"\n".join(lines)


def _json(value: object) -> bytes:
    return json.dumps(value, sort_keys=True, ensure_ascii=False, separators=(",", ":")).encode()


def _short_hash(value: object) -> str:
    return hashlib.sha256(_json(value)).hexdigest()[:8]
