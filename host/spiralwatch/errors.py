"""The one exception that is shown to people without a traceback."""


class UserError(Exception):
    """A mistake or fault that the user can mend. Its text is one sentence naming the cause."""
