"""The one exception that is shown to people without a traceback, and words for it."""

import shlex
import sys


class UserError(Exception):
    """A mistake or fault that the user can mend. Its text is one sentence naming the cause."""


def install_command(extra: str) -> str:
    """It names this Python, as the `pip` on the path may be another's, and needs no checkout."""
    return f'{shlex.quote(sys.executable)} -m pip install "spiralwatch[{extra}]"'
