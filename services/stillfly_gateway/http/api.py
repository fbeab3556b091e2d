"""The routes, put together."""

from __future__ import annotations

from importlib.metadata import version

from fastapi import Depends, FastAPI

from stillfly_gateway.http.routes import lab, results, runs, schedules
from stillfly_gateway.http.routes.common import refuse_unknown_parameters


def create_api() -> FastAPI:
    """The routes alone, which is all that the OpenAPI document needs."""
    app = FastAPI(
        title="Stillfly",
        version=version("stillfly"),
        description="Submit studies, follow them, and read what they found.",
        openapi_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    for routes in (runs, results, schedules, lab):
        app.include_router(routes.router, dependencies=[Depends(refuse_unknown_parameters)])
    return app
