"""The errors that only a request can meet."""

from __future__ import annotations

from typing import Self

from stillfly.api import Problem
from stillfly.errors import InputError, StillflyError


class RequestError(StillflyError):
    """A request that is refused with the HTTP status `status`."""

    status = 400


class UnauthorizedError(RequestError):
    cause, status = "token", 401


class ForbiddenError(RequestError):
    cause, status = "forbidden", 403


class NotFoundError(RequestError):
    cause, status = "not-found", 404


class ConflictError(RequestError):
    cause, status = "conflict", 409


class TooLargeError(RequestError):
    cause, status = "too-large", 413


class MediaTypeError(RequestError):
    cause, status = "media-type", 415


class BusyError(RequestError):
    cause, status = "busy", 429


class DamagedError(RequestError):
    cause, status = "damaged", 500

    @classmethod
    def of(cls, run_id: str, *parts: str) -> Self:
        return cls(
            f"the store is damaged: the run {run_id} has lost its {' and '.join(parts)}; "
            "import it from an export, or delete it"
        )


def problem_of(error: StillflyError) -> Problem:
    field = error.field if isinstance(error, InputError) else None
    return Problem(**error.to_dict(), field=field)
