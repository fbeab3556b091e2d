"""How a service declares itself, and how declarations are found through entry points."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True)
class Service:
    """What a service offers. Each value is "module:name", and is imported only when needed.

    kinds:   a study kind's name, and its `stillfly.Study` class.
    models:  a model's name, and its `stillfly.Model` class or `@stillfly.model` function.
    readers: a file suffix such as ".xml", and `read(name, source) -> dict`, which makes a study
             document of such a file.
    server:  `async serve(engine, options, stop)`, which `stillfly serve` awaits beside the workers.
    """

    kinds: Mapping[str, str] = field(default_factory=dict)
    models: Mapping[str, str] = field(default_factory=dict)
    readers: Mapping[str, str] = field(default_factory=dict)
    server: str | None = None


@cache
def _entry_points(group: str) -> list[EntryPoint]:
    return sorted(entry_points(group=group), key=lambda point: point.name)


@cache
def services() -> dict[str, Service]:
    return {point.name: point.load() for point in _entry_points("stillfly.services")}


@cache
def kinds() -> dict[str, str]:
    return {name: at for service in services().values() for name, at in service.kinds.items()}


@cache
def bundled_models() -> dict[str, str]:
    return {name: at for service in services().values() for name, at in service.models.items()}


@cache
def installed_models() -> dict[str, str]:
    """A lab's own models, from the entry point group `stillfly.models`."""
    points = _entry_points("stillfly.models")
    return {point.name: point.value for point in points if point.name not in bundled_models()}


def reader_for(suffix: str) -> Any:
    for service in services().values():
        if suffix.lower() in service.readers:
            return resolve_name(service.readers[suffix.lower()])
    return None
