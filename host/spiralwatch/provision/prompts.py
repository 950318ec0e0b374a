"""Ask one question on a terminal, until the answer will do."""

from collections.abc import Callable
from typing import Any

from spiralwatch.errors import UserError

_YES, _NO = ("y", "yes", "s", "sim"), ("n", "no", "não", "nao")


def ask(
    question: str,
    default: str,
    understand: Callable[[str], Any],
    hidden: Callable[[str], str] | None = None,
) -> Any:
    prompt = f"{question} [{default}]: " if default else f"{question}: "
    while True:
        answer = hidden(prompt) if hidden else input(prompt).strip()
        try:
            return understand(answer or default)
        except UserError as error:
            print(error)


def confirm(question: str, default: bool) -> bool:
    return bool(ask(question, "yes" if default else "no", _yes_or_no))


def is_no(text: str) -> bool:
    return text.lower() in _NO


def _yes_or_no(text: str) -> bool:
    if text.lower() not in _YES + _NO:
        raise UserError("Answer yes or no.")
    return text.lower() in _YES
