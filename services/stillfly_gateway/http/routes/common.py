"""What the routes have in common."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import Depends, Request

from stillfly.api import Refusal
from stillfly.errors import InputError, quote, suggest
from stillfly_gateway.assembly import Gateway

_REASONS = {
    401: "The token is missing or wrong.",
    403: "The request came from a page on another site.",
    404: "There is no such thing.",
    409: "Its state does not allow this.",
    413: "The body is too large.",
    415: "The body is neither JSON nor YAML.",
    422: "Bad input.",
    429: "The server holds as many as it may.",
    500: "The store has lost a part of the run.",
    503: "The broker is away, or cannot store.",
}


async def _gateway(request: Request) -> Gateway:
    return request.app.state.gateway


ThisGateway = Annotated[Gateway, Depends(_gateway)]


async def refuse_unknown_parameters(request: Request) -> None:
    """A misspelt filter must not select every run. Probes may add what they like."""
    if request.query_params and request.scope["path"].startswith("/v1/"):
        known = [each.alias for each in request.scope["route"].dependant.query_params]
        for name in request.query_params:
            if name not in known:
                raise InputError(f"unknown query parameter {quote(name)}{suggest(name, known)}")


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The documentation of a route's refusals."""
    return {status: {"model": Refusal, "description": _REASONS[status]} for status in statuses}


def gives_text(media_type: str) -> dict[int | str, dict[str, Any]]:
    """A response class with this type would document it for the refusals too."""
    return {200: {"content": {media_type: {"schema": {"type": "string"}}}}}


def takes(schema_name: str, *, yaml: bool = True) -> dict[str, Any]:
    """The documentation of a body that a route reads itself, to keep limits and line numbers."""
    types = ["application/json", "application/yaml"] if yaml else ["application/json"]
    schema = {"schema": {"$ref": f"#/components/schemas/{schema_name}"}}
    return {"requestBody": {"required": True, "content": dict.fromkeys(types, schema)}}


ANY_ROUTE = refusals(401, 403, 422, 503)
ANY_BODY = refusals(413, 415)
