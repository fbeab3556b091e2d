"""Add lifting rotors, and the drag of what carries them, to an aircraft's JSBSim document.

`propulsion.rotors` explains the model.
"""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.jsbsim.elements import formula, function, location, number, product, weighted
from stillfly_flight.mass.balance import Balance
from stillfly_flight.rotorcraft import InstalledRotor, Rotorcraft

_VELOCITY = [f"velocities/{axis}-aero-fps" for axis in "uvw"]
_RATES = [f"velocities/{axis}-aero-rad_sec" for axis in "pqr"]
_SIGMA, _DENSITY = "atmosphere/sigma", "atmosphere/rho-slugs_ft3"


def rotor_command(index: int) -> str:
    return f"fcs/throttle-cmd-norm[{index}]"


def rotor_thrust(index: int) -> str:
    return f"propulsion/engine[{index}]/thrust-lbs"


def add_rotors(root: Element, craft: Rotorcraft, balance: Balance, first: int) -> None:
    """The rotors take the engines' indices from `first` on."""
    functions: list[str] = []
    declared, loads = [], list(_airframe_drag(craft, balance))
    for index, rotor in enumerate(craft.rotors, first):
        declared.append(f'<property value="0">{rotor_command(index)}</property>')
        functions += _functions(index, rotor)
        loads += _loads(index, rotor, balance)
    # Thrust is worked out with the aerodynamics, where the air data are fresh.
    for section, parts in (("external_reactions", declared + loads), ("aerodynamics", functions)):
        root.findall(section)[0].extend(fromstring(f"<parts>{chr(10).join(parts)}</parts>"))


def _axes(rotor: InstalledRotor) -> dict[str, Array]:
    """Its shaft, and two directions in its disc."""
    axis = np.array(rotor.axis)
    across = np.cross([1.0, 0.0, 0.0], axis).astype(float)
    across /= np.linalg.norm(across)
    return {"axial": axis, "along": np.cross(axis, across).astype(float), "across": across}


def _functions(index: int, rotor: InstalledRotor) -> Iterator[str]:
    at = f"propulsion/engine[{index}]"
    speed, axial, through = f"{at}/speed", f"{at}/axial", f"{at}/through"
    yield function(speed, formula("sqrt", formula("max", 1e-20, rotor_command(index))))
    for name, direction in _axes(rotor).items():
        weights = np.concatenate([direction, np.cross(rotor.hub_ft, direction)]) / rotor.induced_fps
        flow = weighted(_VELOCITY + _RATES, weights.tolist())
        # In a faster descent momentum theory fails, and the thrust is taken to grow no more.
        yield function(
            f"{at}/{name}", formula("max", f"-{speed}", flow) if name == "axial" else flow
        )
    parts = [f"{at}/along", f"{at}/across", formula("sum", speed, product(axial, 1 / 3))]
    yield function(through, formula("sqrt", formula("sum", *(product(x, x) for x in parts))))
    blade = product(
        rotor.thrust_lb, _SIGMA, speed, formula("sum", speed, speed, f"-{axial}"), through
    )
    yield function(rotor_thrust(index), formula("quotient", blade, formula("sum", speed, through)))


def _loads(index: int, rotor: InstalledRotor, balance: Balance) -> Iterator[str]:
    at, axes, (x, y, z) = f"propulsion/engine[{index}]", _axes(rotor), rotor.hub_ft
    hub = location(balance.x - x, balance.y + y, balance.z - z)
    yield _load(f"rotor-{index}", product(rotor_thrust(index)), axes["axial"], hub)
    for name in ("along", "across"):
        drag = product(rotor.edgewise_drag * rotor.thrust_lb, _SIGMA, f"{at}/speed", f"{at}/{name}")
        yield _load(f"rotor-{index}-{name}", drag, -axes[name], hub)
    # The motor holds its speed against the frame, so a frame that turns changes the blades' speed.
    spin = rotor.sense * axes["axial"]
    turning = weighted(_RATES, (2 * spin / rotor.speed_rad_s).tolist())
    square = product(f"{at}/speed", formula("sum", f"{at}/speed", turning))
    torque = product(rotor.torque_ratio_ft * rotor.thrust_lb, _SIGMA, square)
    yield _load(f"rotor-{index}-torque", torque, -spin)


def _airframe_drag(craft: Rotorcraft, balance: Balance) -> Iterator[str]:
    centre = location(balance.x, balance.y, balance.z)
    for axis, direction in enumerate(-np.eye(3)):
        drag = product(craft.drag_ft2[axis] / 2, _DENSITY, "velocities/vt-fps", _VELOCITY[axis])
        yield _load(f"frame-drag-{axis}", drag, direction, centre)
        rate = _RATES[axis]
        damping = product(craft.spin_drag_ft5 / 2, _DENSITY, rate, formula("abs", rate))
        yield _load(f"frame-damping-{axis}", damping, direction)


def _load(name: str, size: str, direction: Sequence[float] | Array, place: str = "") -> str:
    """A force at a place, or with none a moment."""
    tag = "force" if place else "moment"
    parts = "".join(f"<{a}>{number(part)}</{a}>" for a, part in zip("xyz", direction, strict=True))
    return (
        f'<{tag} name="{name}" frame="BODY"><function>{size}</function>{place}'
        f"<direction>{parts}</direction></{tag}>"
    )
