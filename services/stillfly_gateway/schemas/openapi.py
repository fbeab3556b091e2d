"""The OpenAPI document of the HTTP API."""

from __future__ import annotations

from stillfly import service
from stillfly.api import ExportedRun, Notification
from stillfly_gateway.http.api import create_api
from stillfly_gateway.http.routes.lab import Pruning
from stillfly_gateway.schedules.definition import ScheduleDefinition
from stillfly_gateway.schemas.generator import Schema, definitions

_SMALL_STUDY = {
    "kind": "multistate",
    "components": {"pump": {"failure_rate": 2e-4}},
    "duration": "1000 h",
    "model": {"name": "formula", "outputs": {"flow": "100 - 60*pump"}},
    "require": ["flow >= 50"],
}


def openapi_document() -> Schema:
    document = create_api().openapi()
    read_by_hand = [ScheduleDefinition, Pruning, ExportedRun, Notification]
    references, shared = definitions(read_by_hand, "#/components/schemas/")
    schemas = {**shared, **document["components"]["schemas"], "Submission": _submission()}
    bearer = {"type": "http", "scheme": "bearer", "description": "The server's STILLFLY_TOKEN."}
    document["components"] = {
        "schemas": dict(sorted(schemas.items())),
        "securitySchemes": {"token": bearer},
    }
    document["security"] = [{"token": []}]
    document["webhooks"] = {
        "run_finished": {
            "post": {
                "summary": "A schedule's run has finished",
                "requestBody": {
                    "content": {"application/json": {"schema": references[Notification]}}
                },
                "responses": {"2XX": {"description": "Delivered. Anything else is tried again."}},
            }
        }
    }
    return document


def _submission() -> Schema:
    study = {
        "type": "object",
        "required": ["kind"],
        "properties": {"kind": {"enum": sorted(service.kinds())}, "title": {"type": "string"}},
    }
    return {
        "description": (
            "A study, whose keys are in study.schema.json, or the name of a bundled example. "
            "It may name no file and no Python function."
        ),
        "anyOf": [study, {"type": "string"}],
        "examples": [_SMALL_STUDY, "pumps"],
    }
