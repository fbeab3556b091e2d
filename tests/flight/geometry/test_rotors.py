"""The keys of rotors, their estimates, and what is refused or warned of."""

import math

import pytest

from stillfly.errors import InputError
from stillfly_flight.geometry.discs import middle, thrust_axis
from stillfly_flight.geometry.rating import ratings
from stillfly_flight.mass.balance import balance_of
from stillfly_flight.mass.multirotor import frame_balance
from support.rotors import DRIVE, framed, hexacopter, model, quadplane, vehicle

N_PER_LB = 4.4482216


def test_the_shorthand_gives_the_rotors_that_are_written_out():
    written = model(hexacopter()).aircraft.lifting_rotors()
    short = model(framed("hexa", spins="PPNNPN", arm="0.275 m", **DRIVE)).aircraft.lifting_rotors()
    assert list(short) == list(written)
    for one, other in zip(short.values(), written.values(), strict=True):
        assert (one.x, one.y, one.spin) == pytest.approx((other.x, other.y, other.spin), abs=1e-9)


@pytest.mark.parametrize(
    ("layout", "count"), {"quad": 4, "hexa": 6, "octo": 8, "y6": 6, "x8": 8, "x16": 16}.items()
)
def test_every_usual_frame_hovers_with_equal_rotors(layout, count):
    built = vehicle(framed(layout, "1 kg", orientation="x"))
    assert [each.name for each in built.engines] == [f"rotor_{n + 1}" for n in range(count)]
    assert sum(rotor.sense for rotor in built.rotorcraft.rotors) == 0
    assert built.warnings == []


def test_thrust_from_power_is_momentum_theory_and_less_in_a_coaxial_pair():
    single, paired = (
        ratings(model(framed(layout, thrust=None, power="200 W")).aircraft)["rotor_1"]
        for layout in ("quad", "x8")
    )
    thrust = (0.7 * 200 * math.sqrt(2 * 1.225 * math.pi * 0.14**2)) ** (2 / 3)
    assert single.thrust_lb * N_PER_LB == pytest.approx(thrust, rel=1e-4)
    assert paired.thrust_lb == pytest.approx(single.thrust_lb / 1.22 ** (2 / 3))
    assert single.torque_ratio_ft * 0.3048 == pytest.approx(0.05 * 0.28)
    given = ratings(model(framed("x8")).aircraft)["rotor_2"]
    assert given.thrust_lb * N_PER_LB == pytest.approx(6)


def test_a_positive_cant_adds_to_the_torque_of_either_spin():
    rotors = model(framed("hexa", cant=10)).aircraft.lifting_rotors()
    for rotor in rotors.values():
        forward, right, down = thrust_axis(rotor, middle(rotors))
        yaw = -rotor.x * right - rotor.y * forward
        assert yaw * 0.3048 == pytest.approx(rotor.sense * 0.4 * math.sin(math.radians(10)))
        assert down == pytest.approx(-math.cos(math.radians(10)))


def test_estimated_masses_are_near_the_papers_and_grow_with_thrust():
    given = frame_balance(model(hexacopter()).aircraft)
    guessed = frame_balance(model(hexacopter(mass={"empty": "1.535 kg"})).aircraft)
    assert 0.3 < guessed.ixx / given.ixx < 1.5 and 0.3 < guessed.izz / given.izz < 1.5
    light, heavy = (
        frame_balance(model({**framed("hexa", thrust=thrust), "mass": {}}).aircraft).weight_lb
        for thrust in ("6 N", "12 N")
    )
    assert heavy > 1.2 * light


def test_rotors_beside_a_wing_add_their_inertia_within_a_given_empty_mass():
    with_rotors, without = (
        balance_of(model(each).aircraft) for each in (quadplane(), quadplane(rotors={}))
    )
    assert with_rotors.weight_lb == pytest.approx(without.weight_lb)
    assert with_rotors.izz > 1.1 * without.izz


@pytest.mark.parametrize(
    ("aircraft", "keys", "field", "cause"),
    [
        ("electric-uav", {"manoeuvre": {"type": "hover"}}, "manoeuvre.type", "needs rotors"),
        ({"jsbsim": "c172x"}, {"manoeuvre": {"type": "hover"}}, "manoeuvre.type", "needs rotors"),
        (framed("quad"), {"manoeuvre": {"type": "glide"}}, "manoeuvre.type", "needs a wing"),
        (
            framed("quad"),
            {"manoeuvre": {"type": "forward-flight"}},
            "airspeed",
            "needs an airspeed",
        ),
        (framed("quad"), {"manoeuvre": {"airspeed": 20}}, "manoeuvre", "does not go with"),
        (framed("quad"), {"yaw_damper": True}, "yaw_damper", "on a wing"),
        ("electric-uav", {"manoeuvre": {"wind": 5}}, "manoeuvre", "'wind' needs type"),
        (framed("quad", spins="PNP"), {}, "frame.spins", "4 letters"),
        (framed("quad", thrust=None), {}, "frame.thrust", "or its `power`"),
        (framed("quad", power="10 W"), {}, "frame.power", "even an ideal rotor"),
        (
            framed("quad") | {"frame": {**framed("quad")["frame"], "mass": "1 kg"}},
            {},
            "empty",
            "rotors",
        ),
        ({"rotors": {}}, {}, "rotors", "at least one rotor"),
        (hexacopter(frame=framed("quad")["frame"]), {}, "frame", "not both"),
        (
            {"rotors": {name: {"x": 1, "spin": "cw", **DRIVE} for name in "ab"}},
            {},
            "rotors.b",
            "overlap",
        ),
        (
            quadplane(rotors={"left": {"x": 1, "spin": "cw", **DRIVE}}),
            {},
            "rotors.left",
            "this name",
        ),
    ],
)
def test_what_is_refused_names_its_field_and_its_cause(aircraft, keys, field, cause):
    with pytest.raises(InputError, match=cause) as raised:
        model(aircraft, **keys)
    assert raised.value.field.endswith(field)


def test_an_effect_takes_a_rotors_name_and_refuses_another():
    flight = model(hexacopter())
    flight.check_effect({"hardover": "rotor_6"})
    with pytest.raises(InputError, match=r"rotor_7.*rotor_6"):
        flight.check_effect({"engine_out": "rotor_7"})


@pytest.mark.parametrize(
    ("aircraft", "cause"),
    [
        (
            framed("quad", thrust="4 N"),
            "cannot hover under full control: its rotors lift at most 81%",
        ),
        (framed("quad", spins="PPPP"), "cannot balance each other"),
        (framed("quad", spins="PPNN"), "cannot change thrust, roll, pitch and yaw each"),
        (framed("quad") | {"mass": {"empty": "2 kg", "centre": {"x": "0.1 m"}}}, "would need 123%"),
        (framed("octo", arm="0.3 m"), "rotor_1 and rotor_2 overlap in one plane"),
    ],
)
def test_a_frame_that_cannot_fly_is_warned_of(aircraft, cause):
    (warning,) = vehicle(aircraft).warnings
    assert cause in warning
