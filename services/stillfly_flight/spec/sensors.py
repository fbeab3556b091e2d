"""The keys of the sensors that the control law reads."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from stillfly.errors import InputError, suggest, under
from stillfly.language.spec import Number, OpenKeys, Spec, Unit
from stillfly.language.units import to_number
from stillfly_flight.constants import QUANTITIES

AIR_DATA = ("airspeed", "sideslip", "climb_rate")


class SensorKeys(Spec):
    """A quantity that has no sensor here has a perfect one of its own name."""

    measures: Literal["airspeed", "sideslip", "climb_rate", "attitude", "rates"] | None = Field(
        None, description="By default, the sensor's name."
    )
    lag: Annotated[float, Unit("s")] = Field(0.0, ge=0, le=30, description="Time constant.")
    noise: Number | str = Field(0.0, description="Standard deviation, in the quantity's unit.")


SensorName = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]{0,39}$")]
Sensors = Annotated[dict[SensorName, SensorKeys], OpenKeys()]


def fitted(given: Mapping[str, SensorKeys]) -> dict[str, tuple[str, float, float]]:
    """Every sensor's quantity, lag in s and noise in the quantity's unit."""
    found = {}
    for name, keys in sorted(given.items()):
        quantity = keys.measures or name
        if quantity not in QUANTITIES:
            raise InputError(f"say what it `measures`{suggest(name, QUANTITIES)}", (name,))
        if name != quantity and name in (*QUANTITIES, "air_data"):
            raise InputError(f"a sensor of {quantity} needs another name", (name,))
        with under(name, "noise"):
            if (noise := to_number(keys.noise, QUANTITIES[quantity])) < 0:
                raise InputError("must not be negative")
        found[name] = (quantity, keys.lag, noise)
    measured = {quantity for quantity, _, _ in found.values()}
    return found | {name: (name, 0.0, 0.0) for name in QUANTITIES if name not in measured}
