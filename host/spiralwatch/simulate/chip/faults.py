"""Make one call of the chip's fail, such as "machine.ADC.read_uv", "os.rename" or "file.write"."""

import builtins
import os
import sys

from .core import report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_EIO, _ENOMEM = 5, 12
_OF_FLASH = ("os", "file", "builtins")


class _Like:
    """Stands for something built in, whose own attributes cannot be replaced."""

    def __init__(self, real: "Any") -> None:
        self._real = real

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._real, name)

    def __enter__(self) -> "_Like":
        return self

    def __exit__(self, *_: object) -> None:
        self._real.close()


class Fault:
    """The call works `after` times, and then fails: once, or for the rest of this boot."""

    def __init__(self, call: str, after: int, once: bool) -> None:
        self._call, self._after, self._once = call, after, once
        self._calls = 0

    def install(self) -> None:
        module, *path, name = self._call.split(".")
        if module == "file":
            self._replace_in_files(name)
            return
        owner: Any = _Like(os) if module == "os" else __import__(module)
        sys.modules[module] = owner
        for step in path:
            owner = getattr(owner, step)
        setattr(owner, name, self._failing(getattr(owner, name)))

    def _replace_in_files(self, name: str) -> None:
        real_open = open

        def open_file(path: str, mode: str = "r") -> "Any":
            if mode == "r":  # json.load needs a real stream
                return real_open(path)
            file = _Like(real_open(path, mode))
            setattr(file, name, self._failing(getattr(file, name)))
            return file

        builtins.open = open_file  # type: ignore[assignment]

    def _failing(self, real: "Callable[..., Any]") -> "Callable[..., Any]":
        def call(*details: "Any", **named: "Any") -> "Any":
            self._calls += 1
            failures = self._calls - self._after
            if failures == 1:
                report("failed", self._call)
            if failures == 1 or (failures > 1 and not self._once):
                raise OSError(_EIO if self._call.split(".")[0] in _OF_FLASH else _ENOMEM, "failed")
            return real(*details, **named)

        return call
