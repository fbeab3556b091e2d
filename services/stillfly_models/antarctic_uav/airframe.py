"""The shape and the drag that follow from the design variables. Each value has a row a design."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from stillfly import atmosphere
from stillfly.arrays import Array
from stillfly_models.antarctic_uav import constants as c

_DESIGN_DENSITY = atmosphere.SEA_LEVEL_DENSITY * float(atmosphere.density_ratio(50_000))


class Airframe:
    """Lengths are in feet and angles in radians."""

    def __init__(self, design: Mapping[str, Array], scenario: c.Scenario) -> None:
        self.scenario = scenario
        self.wing_area, self.span = design["wing_area"], design["span"]
        self.aspect_ratio = self.span**2 / self.wing_area
        self.sweep = np.radians(design["sweep"])
        self.fin_height = design["fin_height"]
        self.fin_area = self.fin_height**2 / c.FIN_ASPECT_RATIO
        self.tailplane_area = design["tailplane_area"]
        self.tailplane_span = design["tailplane_span"]
        self.engine_hp = design["engine_power"]
        # Each engine's distance from the centreline, as a share of the span.
        self.inboard_arm = design["engine_position"] / 100
        self.outboard_arm = c.OUTBOARD_PER_INBOARD_POSITION * self.inboard_arm
        self.fuselage_length = c.FUSELAGE_LENGTH_PER_SPAN * self.span
        self.fineness = self.fuselage_length / scenario.fuselage_diameter_ft
        self.fuselage_side_area = self.fuselage_length * scenario.fuselage_diameter_ft
        self.fuselage_skin_area = c.FUSELAGE_SKIN_SHARE * np.pi * self.fuselage_side_area
        self.design_speed_ft_s = scenario.design_speed_kt * atmosphere.KNOT_FT_S
        self.design_dynamic_pressure = _DESIGN_DENSITY * self.design_speed_ft_s**2 / 2

    @cached_property
    def parasite_drag(self) -> Array:
        """C_D0 with nothing failed, by Raymer's component build-up."""
        form_factor = 1 + 60 / self.fineness**3 + self.fineness / 400
        friction = self._skin_friction(self.fuselage_length, c.LAMINAR_SHARE_FUSELAGE)
        drag_area = (
            friction * form_factor * self.fuselage_skin_area
            + self._surface_drag_area(self.wing_area, self.span, c.WING_THICKNESS)
            + self._surface_drag_area(self.tailplane_area, self.tailplane_span, c.TAIL_THICKNESS)
            + self._surface_drag_area(self.fin_area, self.fin_height, c.TAIL_THICKNESS)
            + c.ENGINES * c.NACELLE_DRAG_AREA_FT2_PER_HP * self.engine_hp
        )
        return c.LEAKAGE_DRAG_FACTOR * drag_area / self.wing_area

    @cached_property
    def windmilling_drag(self) -> Array:
        """The drag coefficient of one dead engine's propeller: Raymer's 0.1 of its blade area."""
        disc_area = self.engine_hp / c.DISC_LOADING_HP_PER_FT2
        return 0.1 * c.PROPELLER_SOLIDITY * disc_area / self.wing_area

    def best_lift(self, parasite_drag: Array) -> Array:
        """C_L for least power, where induced drag is three times parasite drag (Agte, Eq. 5.2)."""
        efficiency = c.SPAN_EFFICIENCY * np.cos(self.sweep)
        return np.sqrt(3 * parasite_drag * np.pi * efficiency * self.aspect_ratio)

    def _surface_drag_area(self, area: Array, span: Array, thickness: float) -> Array:
        form_factor = 1 + 2 * thickness + 100 * thickness**4
        skin_area = (1.977 + 0.52 * thickness) * area
        return self._skin_friction(area / span, c.LAMINAR_SHARE_SURFACES) * form_factor * skin_area

    def _skin_friction(self, length_ft: Array, laminar_share: float) -> Array:
        """A flat plate's, by Blasius where it is laminar and Schlichting where it is not."""
        per_ft = _DESIGN_DENSITY * self.design_speed_ft_s / atmosphere.STRATOSPHERE_VISCOSITY
        reynolds = per_ft * length_ft
        laminar, turbulent = 1.328 / np.sqrt(reynolds), 0.455 / np.log10(reynolds) ** 2.58
        return laminar_share * laminar + (1 - laminar_share) * turbulent
