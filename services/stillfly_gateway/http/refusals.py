"""The HTTP answer to every error."""

from __future__ import annotations

import json
from collections.abc import Mapping

from starlette.responses import Response

from stillfly.api import Problem, Refusal
from stillfly.errors import BrokerError, StillflyError
from stillfly_gateway.errors import RequestError, problem_of


def refusal(status: int, problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    # json.dumps escapes the half characters that a quoted request may hold; pydantic would fail.
    body = json.dumps(Refusal(error=problem).model_dump())
    return Response(body, status, headers, "application/json")


def refusal_of(error: StillflyError) -> Response:
    if isinstance(error, BrokerError):
        return refusal(503, problem_of(error), {"Retry-After": "2"})
    status = error.status if isinstance(error, RequestError) else 422
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return refusal(status, problem_of(error), headers)
