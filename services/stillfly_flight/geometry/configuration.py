"""Where a manoeuvre puts a geometry's flaps and landing gear."""

from __future__ import annotations

from dataclasses import dataclass

from stillfly.errors import InputError, quote, suggest
from stillfly_flight.geometry.description import Description
from stillfly_flight.spec.manoeuvre import Manoeuvre

# Assumed: the flaps' setting for take-off, as a share of their travel.
TAKE_OFF_SHARE = 0.4


@dataclass(frozen=True)
class Configuration:
    flaps_deg: float = 0.0
    gear_down: bool = False


CLEAN = Configuration()


def configuration_of(geometry: Description, manoeuvre: Manoeuvre) -> Configuration:
    """An error's path starts at `manoeuvre`."""
    flaps, asked, path = geometry.flaps, manoeuvre.flaps or 0.0, ("manoeuvre", "flaps")
    if flaps is None and asked not in (0, "up"):
        raise InputError("this aircraft has no flaps: give its geometry `flaps`", path)
    limit = flaps.limit if flaps else 0.0
    if isinstance(asked, str):
        settings = {"up": 0.0, "take-off": TAKE_OFF_SHARE * limit, "landing": limit}
        settings |= flaps.settings if flaps else {}
        if asked not in settings:
            raise InputError(f"there is no setting {quote(asked)}{suggest(asked, settings)}", path)
        asked = settings[asked]
    if not 0 <= asked <= limit:
        raise InputError(f"these flaps go from 0 to {limit:g} deg", path)
    return Configuration(asked, manoeuvre.gear == "down")
