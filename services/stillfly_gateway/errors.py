"""The errors that only a request can meet."""

from __future__ import annotations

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


def problem_of(error: StillflyError) -> Problem:
    field = error.field if isinstance(error, InputError) else None
    return Problem(**error.to_dict(), field=field)
