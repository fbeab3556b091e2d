"""Finds which version of each lab's model a run will use, by asking the live workers."""

from __future__ import annotations

import asyncio
import re
from collections.abc import Iterator
from typing import Any

from stillfly import clock, service
from stillfly.engine.broker.bus import Bus
from stillfly.engine.protocol import subjects
from stillfly.engine.protocol.messages import Pin
from stillfly.engine.protocol.subjects import DESCRIBE_TIMEOUT_S, PIN, RELOAD
from stillfly.errors import InputError, TaskError, error_from_dict, quote, suggest

# Long enough for a worker that was started just before the study.
_WAIT_S = 3
_VERSION = re.compile(r"[A-Za-z0-9-]{1,64}")


async def pin_models(bus: Bus, document: dict[str, Any]) -> dict[str, Pin]:
    names = sorted(set(_model_names(document)) - set(service.bundled_models()))
    return {name: await _pin(bus, name) for name in names}


async def reload_models(bus: Bus, pins: dict[str, Pin]) -> None:
    """Have the workers of a run's models forget whatever those hold in memory."""
    for name in pins:
        await bus.ask_all(subjects.serves(f"model-{name}"), RELOAD)


def _model_names(node: Any, key: str = "") -> Iterator[str]:
    """The names of models in a study, among them those that a sweep varies."""
    if isinstance(node, list):
        for each in node:
            yield from _model_names(each, key)
    elif isinstance(node, dict):
        for name, each in node.items():
            if name != "design" or not f".{key}".endswith(".model"):
                yield from _model_names(each, f"{key}.{name}")
    elif isinstance(node, str) and f".{key}".endswith((".model.name", ".model.name.choices")):
        yield node


async def _pin(bus: Bus, name: str) -> Pin:
    if name == "python":
        raise InputError(
            "a `python` model must be a study's own `model`; to vary it, serve each function "
            "with `stillfly serve --model NAME=FILE.py:FUNCTION` and give their names"
        )
    if not subjects.MODEL_NAME.fullmatch(name):
        hint = suggest(name, [*service.bundled_models(), "python"])
        raise InputError(f"no model is named {quote(name)}{hint}", ("model", "name"))
    deadline = clock.awake() + _WAIT_S
    while True:
        offers = await bus.ask_all(
            subjects.serves(f"model-{name}"),
            PIN,
            first_s=DESCRIBE_TIMEOUT_S + 5,
            # A study's own function has its version in its name, so all offers agree.
            enough=lambda _: name.startswith("python-"),
        )
        versions = {str(offer.get("version")): offer for offer in offers}
        if len(versions) == 1 or clock.awake() > deadline:
            break
        await asyncio.sleep(0.2)
    if not versions:
        raise TaskError(
            f"no worker serves the model {name!r}: start one with `stillfly serve --model "
            f"{name}=FILE.py:FUNCTION`{suggest(name, [*service.bundled_models(), 'python'])}"
        )
    if len(versions) > 1:
        where = ", ".join(
            f"{key} on {offer.get('host')}" for key, offer in sorted(versions.items())
        )
        raise TaskError(
            f"workers have different code for the model {name!r}, or other data or libraries "
            f"({where}); update or stop some"
        )
    ((version, offer),) = versions.items()
    if "error" in offer:
        raise error_from_dict(offer["error"])
    if not _VERSION.fullmatch(version):
        raise TaskError(
            f"the model {name!r} has the version {quote(version)}: use letters, digits and -"
        )
    label = offer.get("label", name) if name.startswith("python-") else name
    libraries = offer.get("libraries")
    return {
        "version": version,
        "vectorised": bool(offer.get("vectorised")),
        "batch": offer.get("batch"),
        "label": label,
        "libraries": libraries if isinstance(libraries, dict) else {},
    }
