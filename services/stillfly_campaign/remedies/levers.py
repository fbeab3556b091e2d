"""The settings that are tried when a study names none, and how far."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from stillfly.studies.model import Model
from stillfly.studies.overrides import Setting, setting
from stillfly_campaign.evaluation.axes import Axis
from stillfly_campaign.system.components import Failures

DESIGN_REACH = 0.5
RATE_REACH = 1000.0


def _numbers(document: dict[str, Any], paths: list[str]) -> Iterator[tuple[Setting, float]]:
    for found in (setting(document, path) for path in paths):
        if isinstance(found.value, int | float) and found.value and found.value is not True:
            yield found, float(found.value)


def model_levers(document: dict[str, Any], model: Model | None) -> Iterator[Axis]:
    """Each design variable either way, and each delay down to none."""
    if model is None:
        return
    design = [f"model.design.{name}" for name in dict(getattr(model, "design", {}))]
    for found, value in _numbers(document, design):
        yield Axis(found, *sorted((value * (1 - DESIGN_REACH), value * (1 + DESIGN_REACH))))
    delays = ["model.detected_after"] * hasattr(model, "detected_after")
    for key in ("components", "derived"):
        delays += _paths_to("detected_after", document.get(key), key)
    for found, value in _numbers(document, delays):
        yield Axis(found, 0.0, value)


def _paths_to(name: str, node: Any, path: str) -> Iterator[str]:
    entries = (
        node.items()
        if isinstance(node, dict)
        else enumerate(node)
        if isinstance(node, list)
        else ()
    )
    for key, value in entries:
        yield from [f"{path}.{key}"] if key == name else _paths_to(name, value, f"{path}.{key}")


def rate_levers(failures: Failures) -> Iterator[Axis]:
    """Each rate that is one number, towards fewer failures or quicker repairs."""
    for event, rate in zip(failures.system.events, failures.rates, strict=True):
        if isinstance(value := rate.value, float) and value:
            path = ".".join(map(str, rate.written_at))
            rises = event.repair != bool(rate.time_key)
            ends = (value, value * RATE_REACH) if rises else (value / RATE_REACH, value)
            yield Axis(Setting(path, value, "h" if rate.time_key else "/h"), *ends)


def interval_levers(parts: Mapping[str, Any], shortest: float) -> Iterator[Axis]:
    """Each interval between checks or replacements, down to `shortest` hours."""
    for name, part in parts.items():
        for key in ("check_interval", "replace_every"):
            if (hours := getattr(part, key, None)) and hours > shortest:
                yield Axis(Setting(f"components.{name}.{key}", hours, "h"), shortest, hours)
