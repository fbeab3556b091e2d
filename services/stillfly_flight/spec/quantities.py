"""The types of quantities, each in the unit that the pipeline computes in."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BeforeValidator

from stillfly.language.spec import Unit


def _as_text(given: Any) -> Any:
    return str(given) if type(given) is int else given


# An aircraft's name is often a number, such as 737.
Text = Annotated[str, BeforeValidator(_as_text, json_schema_input_type=str | int)]
Feet = Annotated[float, Unit("ft")]
SquareFeet = Annotated[float, Unit("ft2")]
Pounds = Annotated[float, Unit("lb")]
Degrees = Annotated[float, Unit("deg")]
Seconds = Annotated[float, Unit("s")]
Inertia = Annotated[float, Unit("slug*ft2")]
