"""The JSON Schema of a study file, from which editors complete keys."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import Any

from pydantic import Field

from stillfly import service
from stillfly.studies.model import NamedModel, model_class
from stillfly_gateway.schemas.generator import DIALECT, Schema, definitions


class PythonModel(NamedModel):
    """A Python function. It runs only from `stillfly run` on its owner's machine."""

    function: str = Field(description="FILE.py:FUNCTION, relative to the study.")


def study_schema() -> Schema:
    kinds = {name: resolve_name(at) for name, at in sorted(service.kinds().items())}
    models = {name: model_class(name) for name in sorted(service.bundled_models())}
    models["python"] = PythonModel
    references, shared = definitions([*kinds.values(), *models.values(), NamedModel], "#/$defs/")
    any_study = _one_of("kind", {name: references[each] for name, each in kinds.items()})
    any_study["properties"] = {"kind": {"description": "The kind of study.", "enum": list(kinds)}}
    any_model = _one_of("name", {name: references[each] for name, each in models.items()})
    any_model["properties"] = {
        "name": {
            "description": "A bundled model, or the name under which a lab serves its own.",
            "anyOf": [{"enum": list(models)}, {"type": "string"}],
        }
    }
    labs_own = {"properties": {"name": {"not": {"enum": list(models)}}}, "required": ["name"]}
    any_model["allOf"].append({"if": labs_own, "then": references[NamedModel]})
    return {
        "$schema": DIALECT,
        "title": "Stillfly study",
        "$ref": "#/$defs/AnyStudy",
        "$defs": {"AnyStudy": any_study, "AnyModel": any_model, **_link(shared)},
    }


def _one_of(key: str, choices: dict[str, Schema]) -> Schema:
    """`if` rather than `oneOf`, so that an editor reports only on the choice that was made."""
    cases = [
        {"if": {"properties": {key: {"const": name}}, "required": [key]}, "then": schema}
        for name, schema in choices.items()
    ]
    return {"type": "object", "required": [key], "allOf": cases}


def _link(node: Any) -> Any:
    """Put the schema of any model or any study wherever a key is marked as holding one."""
    if isinstance(node, list):
        return [_link(each) for each in node]
    if not isinstance(node, dict):
        return node
    linked = {key: _link(each) for key, each in node.items() if key != "x-stillfly"}
    if node.get("x-stillfly") == "model":
        return {**linked, "$ref": "#/$defs/AnyModel"}
    if node.get("x-stillfly") == "study":
        return {**linked, "if": {"type": "object"}, "then": {"$ref": "#/$defs/AnyStudy"}}
    return linked
