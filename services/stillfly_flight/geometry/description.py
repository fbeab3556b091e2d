"""The keys at the top of a geometry file. `layout.Geometry` adds the checks across them."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import Field, model_validator

from stillfly_flight.geometry.lifting import (
    Aileron,
    Canard,
    Control,
    Fin,
    Flaps,
    NamedControl,
    Panel,
    Stabiliser,
    Tail,
    VentralFin,
    Wing,
)
from stillfly_flight.geometry.parts import (
    Aerodynamics,
    Condition,
    Engine,
    Factors,
    Fuselage,
    Gear,
    Masses,
    Name,
)
from stillfly_flight.geometry.rotors import RotorKeys
from stillfly_flight.spec.limits import Limits
from stillfly_flight.spec.quantities import Text


class Cruise(Condition):
    """The flight on the wing, for which it is built, and what a study flies unless it says."""

    type: Literal["hover", "vertical-climb", "vertical-descent", "level-cruise"] | None = Field(
        None, description="The default manoeuvre of an aircraft that has rotors too."
    )


class Description(RotorKeys):
    """An aircraft. x is aft of the nose, y to the right, z above the fuselage's centreline."""

    name: Text = Field("aircraft", min_length=1, max_length=80, description="Names its files.")
    wing: Wing = Field(description="The wing, whose sizes the coefficients refer to.")
    tail: Tail | None = Field(None, description="The horizontal tail, or a V-tail.")
    fin: Fin | None = Field(None, description="The vertical tail, or twin fins.")
    ventral_fin: VentralFin | None = Field(None, description="A fin below the fuselage.")
    canard: Canard | None = Field(None, description="A foreplane.")
    surfaces: dict[Name, Panel] = Field({}, max_length=8, description="Any others, by name.")
    fuselage: Fuselage | None = Field(None, description="A flying wing may have none.")
    aileron: Aileron | None = Field(None, description="The ailerons; null for none.")
    elevon: Aileron | None = Field(None, description="On the wing, as ailerons and elevator.")
    elevator: Control | None = Field(
        None, description="Along the whole tail, or with no tail the canard; null for none."
    )
    rudder: Control | None = Field(None, description="Along the whole fin; null for none.")
    ruddervator: Control | None = Field(
        None, description="Along a V-tail. If left out, the keys of `elevator` describe it."
    )
    controls: dict[Name, NamedControl] = Field(
        {}, max_length=12, description="Any others, by name."
    )
    stabiliser: Stabiliser | None = Field(None, description="Trims in pitch, in place of a tab.")
    flaps: Flaps | None = Field(None, description="The wing's flaps.")
    gear: Gear | None = Field(None, description="Landing gear that retracts.")
    engines: list[Engine] = Field(
        [], max_length=32, description="Each entry is an engine or a pair. A glider has none."
    )
    mass: Masses = Field(Masses.model_construct(), description="Masses and loading.")
    aerodynamics: Aerodynamics = Field(
        Aerodynamics.model_construct(), description="Stall, drag and corrections."
    )
    manoeuvre: Cruise = Field(description="The default altitude and airspeed.")
    limits: Limits = Field(Limits.model_construct(), description="Speed, load and sideslip.")
    factors: Factors = Field(Factors.model_construct(), description="For uncertainty studies.")

    @model_validator(mode="before")
    @classmethod
    def _add_usual_controls(cls, given: Any) -> Any:
        """A surface has its usual control, unless the file gives it others or says null."""
        if not isinstance(given, dict):
            return given
        named = given.get("controls")
        taken = [
            each.get("surface") if isinstance(each, dict) else getattr(each, "surface", None)
            for each in (named.values() if isinstance(named, dict) else ())
        ]
        pitching = "tail" if given.get("tail") is not None else "canard"
        usual: dict[str, Any] = {
            key: {}
            for key, surface, rival in (
                ("aileron", "wing", "elevon"),
                ("elevator", pitching, "ruddervator"),
                ("rudder", "fin", ""),
            )
            if given.get(surface) is not None and surface not in taken and given.get(rival) is None
        }
        return {**given, **{key: {} for key in usual if key not in given}}

    @property
    def v_tail(self) -> bool:
        return self.tail is not None and self.tail.layout == "v-tail"
