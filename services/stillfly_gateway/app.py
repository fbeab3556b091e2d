"""The HTTP application: routes, guard and error answers put together."""

from __future__ import annotations

from functools import cache

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from stillfly.api import Problem
from stillfly.errors import InputError, StillflyError
from stillfly_gateway import web
from stillfly_gateway.assembly import Gateway
from stillfly_gateway.http.api import create_api
from stillfly_gateway.http.guard import Guard
from stillfly_gateway.http.monitoring import Metrics, Observer
from stillfly_gateway.http.refusals import refusal, refusal_of
from stillfly_gateway.storage.archive import encode


def create_app(gateway: Gateway, token: str | None) -> FastAPI:
    app = create_api()
    app.state.gateway, app.state.metrics = gateway, Metrics()
    app.add_api_route("/openapi.json", _get_openapi, include_in_schema=False)
    web.install(app)
    for kind in (StillflyError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, _answer_error)
    app.add_middleware(Guard, token=token)
    app.add_middleware(Observer, metrics=app.state.metrics)
    return app


async def _answer_error(request: Request, error: Exception) -> Response:
    if isinstance(error, StillflyError):
        return refusal_of(error)
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return refusal_of(InputError(first["msg"], tuple(first["loc"][1:])))
    if isinstance(error, HTTPException):
        problem = Problem(cause="route", message=f"{error.detail}; see /openapi.json")
        return refusal(error.status_code, problem, error.headers)
    return refusal(500, Problem(cause="internal", message="internal error; see the gateway's log"))


def _get_openapi() -> Response:
    return Response(_openapi_json(), media_type="application/json")


@cache
def _openapi_json() -> bytes:
    # That module imports every kind of study.
    from stillfly_gateway.schemas.openapi import openapi_document

    return encode(openapi_document())
