"""The errors that reach a user, and their form in a message between processes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

KeyPath = tuple[str | int, ...]


class StillflyError(Exception):
    """An error whose text is written for the user. It is shown without a traceback."""

    cause = "error"

    def to_dict(self) -> dict[str, Any]:
        return {"cause": self.cause, "message": str(self)}


class InputError(StillflyError, ValueError):
    """Bad input: exit status 2, HTTP 422.

    `path` holds the keys that lead to the fault, from the mapping that the raiser was handed.
    Callers lengthen it with `under`, and the loader adds `file` and `line`. Raised in a pydantic
    validator, the path is taken from the value being validated.
    """

    cause = "input"

    def __init__(
        self, message: str, path: KeyPath = (), *, file: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(message)
        self.message = message
        self.path = tuple(path)
        self.file = file
        self.line = line

    @property
    def field(self) -> str:
        return ".".join(map(str, self.path))

    def under(self, *keys: str | int) -> Self:
        """Put `keys` in front of the path."""
        self.path = (*keys, *self.path)
        return self

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else None]))
        return ": ".join(filter(None, [place, self.field, self.message]))

    def to_dict(self) -> dict[str, Any]:
        place = {"path": list(self.path), "file": self.file, "line": self.line}
        return {**super().to_dict(), "problem": self.message, **place}


@contextmanager
def under(*keys: str | int) -> Iterator[None]:
    """Put `keys` in front of the path of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        error.under(*keys)
        raise


class RunError(StillflyError):
    """A run that failed: exit status 1. It is never cached, so running again tries again."""


class ConvergenceError(RunError):
    """A numerical method that did not reach its tolerance."""

    cause = "convergence"


class TaskError(RunError):
    """A task that crashed, passed its time or memory limit, or had no worker."""

    cause = "task"


class BrokerError(RunError):
    """The broker cannot be started or reached, refuses us, or cannot store."""

    cause = "broker"


class StoreFullError(BrokerError):
    """The broker has no room. Unlike an outage, waiting does not cure it."""


def error_from_dict(fields: Mapping[str, Any]) -> StillflyError:
    """The inverse of `to_dict`."""
    message = str(fields.get("message", "no reason given"))
    if fields.get("cause") == InputError.cause:
        return InputError(
            str(fields.get("problem", message)),
            tuple(fields.get("path") or ()),
            file=fields.get("file"),
            line=fields.get("line"),
        )
    causes = {error.cause: error for error in (ConvergenceError, TaskError, BrokerError)}
    return causes.get(fields.get("cause", ""), RunError)(message)


def suggest(name: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else the choices."""
    # Imported here, since a command cannot answer Ctrl-C until this module is loaded.
    import difflib

    names = {str(each).casefold(): str(each) for each in known}
    if near := difflib.get_close_matches(str(name)[:200].casefold(), names, n=1):
        return f"; did you mean {names[near[0]]!r}?"
    if not names:
        return ""
    listed = list(names.values())
    return f"; choose from {', '.join(listed[:20])}{', ...' if len(listed) > 20 else ''}"


def quote(value: object, width: int = 60) -> str:
    """A user's value as a message shows it."""
    text = repr(value)
    return text if len(text) <= width else f"{text[: width - 3]}..."
