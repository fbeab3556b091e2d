"""Geometry files: a user's, and those that ship with Stillfly."""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path
from typing import Any

from stillfly.errors import InputError, quote, suggest
from stillfly.language.spec import validate
from stillfly.reading.documents import parse_document
from stillfly_flight.geometry.layout import Geometry
from stillfly_flight.mass.balance import component_masses

FOLDER = Path(__file__).with_name("bundled")


def read_geometry(document: Any) -> Geometry:
    """Validate a geometry file's content, and refuse an empty mass below that of its parts."""
    geometry = validate(Geometry, document)
    component_masses(geometry)
    return geometry


def bundled_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.yaml"))


def load_bundled(name: str) -> Geometry:
    if name not in bundled_names():
        raise InputError(
            f"no bundled aircraft is called {quote(name)}{suggest(name, bundled_names())}"
        )
    return read_geometry(_document(name))


def bundled_document(name: str) -> Any:
    """A copy with no line numbers, since they are not those of the user's file."""
    return json.loads(json.dumps(_document(name)))


@cache
def _document(name: str) -> Any:
    return parse_document((FOLDER / f"{name}.yaml").read_text(encoding="utf-8"))
