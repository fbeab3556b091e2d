"""Find the surfaces, engines or sensors that an effect names. Light to import."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from stillfly.errors import InputError, quote, suggest, under
from stillfly.language.units import to_number
from stillfly_flight.constants import QUANTITIES
from stillfly_flight.spec.controls import Actuator, Actuators
from stillfly_flight.spec.effects import ON_ENGINES, ON_SENSORS, ON_SURFACES, Effect
from stillfly_flight.spec.sensors import AIR_DATA

_TRAVEL_TOLERANCE_DEG = 0.05
_SPLIT = (
    "to fail a part of a surface, name it, as in {stuck: left_aileron}, or split it in the "
    "geometry, as in `elevator: {split: true}`"
)


@dataclass(frozen=True)
class Inventory:
    """What an aircraft has that can fail."""

    sensors: Mapping[str, str]
    """What each measures."""
    travel_deg: Mapping[str, tuple[float, float]] | None = None
    """Of each surface. None until a JSBSim aircraft has been measured: any name then passes."""
    groups: Mapping[str, Mapping[str, float]] | None = None
    engines: Sequence[str] = ()

    def targets(self, effect: Effect) -> dict[str, float]:
        """What the effect acts on, each with its weight in the group that was named."""
        kind, name = effect.kind, getattr(effect, effect.kind)
        with under(kind):
            if kind in ON_SENSORS:
                found = self._sensors(name)
            elif kind in (*ON_SURFACES, *ON_ENGINES):
                found = self.effectors(name, kind in ON_SURFACES, kind in ON_ENGINES)
            else:
                return {}
        if effect.direction < 0 and found.keys() & self.engines:
            raise InputError(
                "an engine runs away to full power; to stop it, use `engine_out`", ("direction",)
            )
        if kind == "biased":
            with under("by"):
                self.bias(effect, found)
        if effect.angle and self.travel_deg is not None:
            for surface, weight in found.items():
                with under("angle"):
                    check_reach(surface, effect.angle * weight, self.travel_deg[surface])
        return found

    def effectors(self, name: int | str, surfaces: bool, engines: bool) -> dict[str, float]:
        """The members of a group, or one effector. An engine may be named by its index."""
        if self.travel_deg is None:
            return {str(name): 1.0}
        if isinstance(name, int) and name < len(self.engines):
            name = self.engines[name]
        fit = [*(self.travel_deg if surfaces else ()), *(self.engines if engines else ())]
        groups = {k: v for k, v in (self.groups or {}).items() if v.keys() <= set(fit)}
        if name in groups or name in fit:
            return dict(groups.get(str(name)) or {str(name): 1.0})
        listed = {
            "surfaces": [*dict.fromkeys([*groups, *self.travel_deg])] if surfaces else None,
            "engines": [f"{i} ({n})" for i, n in enumerate(self.engines)] if engines else None,
        }
        has = {
            kind: ", ".join(names) or "none" for kind, names in listed.items() if names is not None
        }
        halved = str(name).split("_", 1)[-1] in self.travel_deg and surfaces
        raise InputError(
            f"there is no {' or '.join(kind[:-1] for kind in has)} {quote(str(name))}; "
            + "; ".join(f"the {kind} are {names}" for kind, names in has.items())
            + ("; a geometry divides a surface with `split: true`" if halved else "")
        )

    def actuated(self, actuators: Actuators) -> dict[str, list[str]]:
        """The effectors that each entry which says something is for."""
        found = {}
        for name, given in actuators.items():
            if given != Actuator():
                with under("actuators", name):
                    found[name] = list(self.effectors(name, surfaces=True, engines=True))
                    if (given.rate or given.float_ratio) and set(found[name]) & set(self.engines):
                        raise InputError("an engine has a `lag` alone")
        return found

    def _sensors(self, name: str) -> dict[str, float]:
        meant = AIR_DATA if name == "air_data" else (name,)
        found = {each: 1.0 for each, what in self.sensors.items() if each == name or what in meant}
        if not found:
            known = dict.fromkeys([*self.sensors, *QUANTITIES, "air_data"])
            hint = suggest(name, known)
            listed = f" The sensors are {', '.join(known)}" if hint.endswith("?") else ""
            raise InputError(f"there is no sensor {quote(name)}{hint}{listed}")
        return found

    def bias(self, effect: Effect, sensors: Mapping[str, float]) -> float:
        """In the unit of what the sensors measure."""
        unit, *others = {QUANTITIES[self.sensors[name]] for name in sensors}
        if others:
            raise InputError(f"{effect.biased} has several units; bias one quantity at a time")
        return to_number(effect.by, unit)

    def check_together(self, effects: Sequence[Effect]) -> None:
        """Refuse one component's effects if one undoes another at the same moment."""
        found = [(index, effect, self.targets(effect)) for index, effect in enumerate(effects)]
        for (_, one, these), (index, other, those) in combinations(found, 2):
            shared = [name for name in these if name in those]
            if not shared or one.at != other.at or one == other:
                continue
            if (one.kind in ON_SENSORS) != (other.kind in ON_SENSORS):
                continue
            if one.kind == other.kind and one.kind not in ("stuck", "hardover"):
                continue
            # A jammed pair that is then weakened is flown as jammed, with a warning.
            if one.stuck == other.weakened == "aileron":
                continue
            surface = other.kind in ON_SURFACES and shared[0] not in self.engines
            raise InputError(
                f"'{one.kind}' and '{other.kind}' contradict each other: both take hold of "
                f"{quote(shared[0])} at {one.at:g} s" + (f"; {_SPLIT}" if surface else ""),
                (index,),
            )


def check_reach(surface: str, angle_deg: float, travel_deg: tuple[float, float]) -> None:
    low, high = travel_deg
    if math.isinf(high):
        raise InputError(f"the aircraft's files do not say at what angle its {surface} stands")
    if not low - _TRAVEL_TOLERANCE_DEG <= angle_deg <= high + _TRAVEL_TOLERANCE_DEG:
        raise InputError(
            f"the {surface} cannot reach {angle_deg:g} deg: it travels from {low:.1f} to {high:.1f}"
        )
