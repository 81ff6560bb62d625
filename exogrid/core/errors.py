"""The errors that exogrid raises on purpose. Each message names the cause and the remedy.

A message names an option by its Python name in backticks, as `base_mw` or `screen=False`. The
command line shows those as its own flags.
"""

import warnings


class ExogridError(Exception):
    """A failure that the input did not cause, such as an outage. Commands exit with 1."""


class InputError(ExogridError, ValueError):
    """Input that cannot be used as given. Commands exit with 2.

    Args:
        cause: What is wrong.
        remedy: What to do about it.
    """

    def __init__(self, cause: str = "", remedy: str = "") -> None:
        super().__init__(f"{cause} {remedy}" if remedy else cause)
        self.cause = cause


class DataWarning(UserWarning):
    """Something about the data that the user should know, but that does not stop the work."""


def warn(message: str) -> None:
    """Give a `DataWarning`, as from the line that called the function that calls this."""
    warnings.warn(message, DataWarning, stacklevel=3)
