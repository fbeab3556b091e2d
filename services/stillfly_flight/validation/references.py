"""The validation set: each aircraft's geometry, and the figures published for it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from stillfly.reading.documents import parse_document
from stillfly_flight.aircraft.catalogue import bundled_names, load_bundled, read_geometry
from stillfly_flight.geometry.layout import Geometry

FOLDER = Path(__file__).parent


def geometry_of(aircraft: str) -> Geometry:
    if aircraft in bundled_names():
        return load_bundled(aircraft)
    return read_geometry(_read(f"aircraft/{aircraft}.yaml"))


def published_derivatives() -> dict[str, dict[str, Any]]:
    return dict(_read("derivatives.yaml"))


def published_twins() -> dict[str, dict[str, Any]]:
    return dict(_read("twins.yaml"))


def _read(name: str) -> Any:
    return parse_document((FOLDER / name).read_text(encoding="utf-8"))
