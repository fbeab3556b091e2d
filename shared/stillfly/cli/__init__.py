"""The `stillfly` command. Start at `commands`.

This module imports next to nothing, so that `main` is there to answer Ctrl-C from the start.
"""

from __future__ import annotations

import os
import sys
from typing import Any

from stillfly.errors import InputError, StillflyError

_INTERRUPTED = 130


def main() -> None:
    """Exit status: 0 for a result, 2 for bad input, 1 for a failed run, 130 if interrupted."""
    try:
        sys.unraisablehook = _on_unraisable
        for stream in (sys.stdout, sys.stderr):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
        from stillfly.cli.commands import app

        app()
    except StillflyError as error:
        from stillfly.cli.terminal import printable

        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except (Exception, KeyboardInterrupt) as error:
        if not _comes_of_interrupt(error):
            raise
        sys.exit(_INTERRUPTED)


def _comes_of_interrupt(error: BaseException | None) -> bool:
    """A library that is interrupted while it is imported may raise an error of its own."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def _on_unraisable(unraisable: Any) -> None:
    """In a finaliser, Python would print the interrupt's traceback and carry on."""
    if isinstance(unraisable.exc_value, KeyboardInterrupt):
        os._exit(_INTERRUPTED)
    sys.__unraisablehook__(unraisable)


def __getattr__(name: str) -> Any:
    if name != "app":
        raise AttributeError(f"module 'stillfly.cli' has no attribute {name!r}")
    from stillfly.cli.commands import app

    return app
