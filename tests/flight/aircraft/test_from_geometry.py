"""The generated aircraft, in plain JSBSim and in steady flight."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, fsolve

from stillfly.errors import ConvergenceError, InputError
from stillfly.reading.documents import parse_document
from stillfly_flight.aerodynamics.derivatives import derivatives_of
from stillfly_flight.air_data import air_at
from stillfly_flight.aircraft.catalogue import bundled_names, load_bundled, read_geometry
from stillfly_flight.aircraft.design import Design, apply_design, baseline
from stillfly_flight.aircraft.from_geometry import build
from stillfly_flight.geometry import lifting, parts
from stillfly_flight.mass.balance import balance_of
from stillfly_flight.propulsion import engines
from stillfly_flight.tables import look_up
from stillfly_flight.validation.performance import engine_thrust
from support.airframes import accelerations, built, edited, load, throttles
from support.steady_flight import best_climb, excess_power, top_speed

U, V, W, P, Q, R = range(6)
JETS = [{"type": "jet", "thrust": 2200, "diameter": 2, "x": 25, "y": 4.5, "z": 1}]
PISTON = [{"type": "piston", "power": 1200, "diameter": 9, "x": 0}]
LOW_TAIL = {"tail.layout": "conventional", "tail.x": 34, "tail.z": 1.5}
OTHERS = {
    "jet": {"engines": JETS},
    "piston": {"engines": PISTON, **LOW_TAIL},
    "cruciform": {**LOW_TAIL, "tail.z": 5, "tail.incidence": -1},
}


def test_the_king_air_beside_its_public_figures():
    airframe = built()
    # The first two were calibrated; the third checks the model.
    assert best_climb(airframe, weight_lb=12500)[0] == pytest.approx(2500, rel=0.01)
    assert top_speed(airframe, 15000, 12500) == pytest.approx(289, rel=0.005)
    assert best_climb(airframe, failed=[0], weight_lb=12500)[0] == pytest.approx(740, rel=0.1)
    length = max(x for line in airframe.outline.values() for x, _, _ in line)
    assert length == pytest.approx(43.8, abs=0.1)


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_aircraft_is_stable(name):
    airframe = built(name)
    assert airframe.warnings == []
    assert airframe.summary["cl_beta"] < 0 < airframe.summary["cn_beta"]


@pytest.mark.parametrize("name", [*bundled_names(), *OTHERS])
def test_jsbsim_trims_at_the_excess_power_of_the_steady_sums(name):
    geometry = edited(OTHERS[name]) if name in OTHERS else load_bundled(name)
    airframe, where = build(geometry), (geometry.manoeuvre.altitude, geometry.manoeuvre.airspeed)
    fdm = load(airframe, *where)

    def residual(unknowns):
        alpha, climb, elevator = unknowns
        state = {"ic/gamma-deg": climb, "ic/alpha-deg": alpha, "fcs/elevator-cmd-norm": elevator}
        found = accelerations(fdm, state | throttles(airframe, 1.0))
        return found[U], found[W], found[Q]

    assert residual(fsolve(residual, [2.0, 8.0, 0.1], epsfcn=1e-8)) == pytest.approx(
        [0, 0, 0], abs=1e-5
    )
    steady = excess_power(airframe, *where, rudder_deg=0)
    # JSBSim's Earth turns, so things weigh 0.3 % less at its equator.
    assert 60 * fdm["velocities/h-dot-fps"] == pytest.approx(steady, rel=0.007)
    assert steady > 500


@pytest.mark.parametrize("altitude", [0, 15000, 45000])
def test_the_atmosphere_is_jsbsims(altitude):
    fdm = load(built())
    accelerations(fdm, {"ic/h-sl-ft": altitude, "ic/vc-kts": 200})
    air = air_at(altitude, 200)
    assert air.density == pytest.approx(fdm["atmosphere/rho-slugs_ft3"], rel=1e-4)
    assert air.speed_ft_s == pytest.approx(fdm["velocities/vt-fps"], rel=1e-4)


@pytest.mark.parametrize("speed", [20, 140, 280])
@pytest.mark.parametrize("throttle", [0.1, 1])
def test_thrust_is_that_of_momentum_theory(speed, throttle):
    air, engine = air_at(5000, speed), built().engines[0]
    flow, speed_ft_s = 2 * air.density * math.pi * 4.1**2, air.speed_ft_s
    power = throttle * 850 * 550 * load_bundled("king-air-200").engines[0].efficiency
    inflow = brentq(lambda v: flow * v * (speed_ft_s + v) ** 2 - power, 0, 500)
    exact = power / (speed_ft_s + inflow)
    assert engine_thrust(engine, air, throttle) == pytest.approx(exact, rel=0.01)


def test_each_kind_of_engine_lapses_by_its_own_law():
    def lapse(changes):
        engine = engines.install(edited({"engines.0.critical_altitude": 0} | changes).engines)[0]
        return look_up(engine.lapse, 0.5)

    assert lapse({}) == pytest.approx(0.5**0.7, rel=0.005)
    assert lapse({"engines.0.type": "piston"}) == pytest.approx(1.132 * 0.5 - 0.132)
    assert lapse({"engines.0.type": "electric"}) == 1
    assert lapse({"engines": JETS}) == pytest.approx(0.5**0.6, rel=0.005)
    assert lapse({"engines.0.critical_altitude": 25000}) == 1


def test_controls_and_failures_have_the_usual_signs():
    airframe = built()

    def change(settings):
        level = {"ic/alpha-deg": 3} | throttles(airframe, 1.0)
        after, before = (accelerations(load(airframe), s) for s in (level | settings, level))
        return np.subtract(after, before)

    assert change({"fcs/elevator-cmd-norm": 0.1})[Q] < 0
    assert change({"fcs/aileron-cmd-norm": 0.1})[P] > 0
    assert change({"fcs/rudder-cmd-norm": 0.1})[R] < 0
    assert change({"fcs/rudder-cmd-norm": 3}) == pytest.approx(change({"fcs/rudder-cmd-norm": 1}))
    slip = change({"ic/beta-deg": 3})
    assert slip[V] < 0 and slip[P] < 0 and slip[R] > 0
    for axis, rate in ((P, "p"), (Q, "q"), (R, "r")):
        assert change({f"ic/{rate}-rad_sec": 0.1})[axis] < 0
    idle = change({"fcs/throttle-cmd-norm[0]": 0})
    dead = {"propulsion/engine[0]/running": 0}
    windmilling, feathered = change(dead), change(dead | {"propulsion/engine[0]/feathered": 1})
    assert windmilling[U] < feathered[U] < idle[U] < 0
    assert windmilling[R] < 0 and windmilling[P] < 0


def test_jsbsim_has_our_inertia_tensor():
    geometry = edited({"engines.0.mirrored": False})
    fdm, b = load(build(geometry)), balance_of(geometry)
    found = accelerations(fdm, {"fcs/rudder-cmd-norm": 1, "fcs/elevator-cmd-norm": 0.5})
    moments = [fdm[f"moments/{axis}-total-lbsft"] for axis in "lmn"]
    tensor = [[b.ixx, -b.ixy, -b.ixz], [-b.ixy, b.iyy, -b.iyz], [-b.ixz, -b.iyz, b.izz]]
    assert b.ixz > 0 and b.ixy > 0
    assert found[P:] == pytest.approx(np.linalg.solve(tensor, moments), rel=1e-6)


def disturbed(airframe, side):
    last = len(airframe.engines) - 1
    return {
        "ic/alpha-deg": 5,
        "ic/beta-deg": 4 * side,
        "ic/p-rad_sec": 0.1 * side,
        "ic/q-rad_sec": 0.05,
        "ic/r-rad_sec": 0.07 * side,
        "fcs/aileron-cmd-norm": 0.7 * side,
        "fcs/rudder-cmd-norm": -0.8 * side,
        f"propulsion/engine[{0 if side > 0 else last}]/running": 0,
    } | throttles(airframe, 0.8)


@pytest.mark.parametrize("name", bundled_names())
def test_mirrored_states_give_mirrored_moments_and_forces(name):
    airframe = built(name)
    if not airframe.symmetric:
        entries = enumerate(load_bundled(name).engines)
        handed = {
            f"engines.{i}.rotation": "inboard-up" if e.y else "contra-rotating" for i, e in entries
        }
        airframe = build(edited(handed, name))
        assert airframe.symmetric

    def loads(side):
        fdm = load(airframe)
        accelerations(fdm, disturbed(airframe, side))
        forces = [fdm[f"forces/fb{axis}-total-lbs"] for axis in "xyz"]
        return np.array(forces + [fdm[f"moments/{axis}-total-lbsft"] for axis in "lmn"])

    # The rate of change of alpha carries a trace of the Earth's rotation.
    assert loads(-1) * [1, -1, 1, -1, 1, -1] == pytest.approx(loads(1), rel=1e-3)
    assert loads(-1)[[V, P, R]] == pytest.approx(-loads(1)[[V, P, R]], rel=1e-9)


def test_one_run_ic_gives_derivatives_that_owe_nothing_to_the_last():
    airframe = built()
    fdm, state = load(airframe), disturbed(airframe, 1)
    first = accelerations(fdm, state)
    accelerations(fdm, {"fcs/elevator-cmd-norm": -1} | throttles(airframe, 0))
    assert accelerations(fdm, {"fcs/elevator-cmd-norm": 0} | throttles(airframe, 0.8)) == (
        pytest.approx(first, rel=1e-9)
    )


def test_the_wing_stalls_at_its_greatest_lift():
    airframe = built()
    lift, stall = airframe.polar.curve("CL"), math.radians(airframe.stall_alpha_deg)
    assert look_up(lift, stall) == pytest.approx(1.3) == max(value for _, value in lift)
    assert look_up(lift, stall + 0.1) < 1
    with pytest.raises(ConvergenceError, match="stalls"):
        excess_power(airframe, 0, 70, throttles=[0, 0])


@pytest.mark.parametrize(
    ("variable", "value", "rises", "falls"),
    [
        ("wing_area", 333.3, "mass_lb", "stall_speed_kt"),
        ("wing_span", 59.95, "ixx_slug_ft2", "induced_drag"),
        ("tail_area", 80.3, "static_margin", "climb"),
        ("tail_span", 20.17, "static_margin", "Cm_de"),
        ("fin_area", 64.24, "cn_beta", "climb"),
        ("fin_height", 7.5, "Cn_dr", "cn_beta_over_cl_beta"),
        ("engine_position", 9.44, "izz_slug_ft2", "one_engine_climb"),
        ("aileron_chord", 0.307, "Cl_da", None),
        ("elevator_chord", 0.37, "CL_de", "Cm_de"),
        ("rudder_chord", 0.325, "CY_dr", "Cn_dr"),
        ("wing_sweep", 15, "mass_lb", "cl_beta"),
        ("mass_factor", 1.1, "iyy_slug_ft2", "climb"),
        ("drag_factor", 1.1, "parasite_drag", "climb"),
        ("power_factor", 1.1, "climb", None),
    ],
)
def test_each_design_variable_acts_through_the_physics(variable, value, rises, falls):
    def figures(airframe):
        polar = airframe.polar
        found = airframe.summary | derivatives_of(polar, airframe.groups)
        lift = look_up(polar.curve("CL"), 0.05)
        found["induced_drag"] = look_up(polar.induced_drag, 0.05) / lift**2
        found["climb"] = excess_power(airframe, 5000, 140, 30)
        found["one_engine_climb"] = excess_power(airframe, 5000, 140, 30, failed=[0])
        return found

    changed = build(apply_design(load_bundled("king-air-200"), Design(**{variable: value})))
    before, after = figures(built()), figures(changed)
    assert after[rises] - before[rises] > 1e-3 * abs(before[rises])
    if falls:
        assert before[falls] - after[falls] > 1e-3 * abs(before[falls])
    assert changed.jsbsim_file != built().jsbsim_file


def test_the_tables_are_for_the_mach_number_that_is_flown():
    fast = edited({"manoeuvre": {"altitude": 30000, "airspeed": 280}})
    cruise, slow = build(fast), build(fast, air_at(5000, 140))
    assert slow.summary["lift_slope"] == pytest.approx(built().summary["lift_slope"], rel=0.02)
    assert cruise.summary["lift_slope"] > 1.2 * slow.summary["lift_slope"]
    assert cruise.summary["tail_incidence_deg"] == slow.summary["tail_incidence_deg"]
    assert slow.ranges["mach"][1] < cruise.ranges["mach"][0] + 0.05


def test_yaw_stiffness_does_not_jump_as_the_tail_passes_the_fins_root():
    below, at, above = (
        build(edited({**LOW_TAIL, "tail.z": z})).summary["cn_beta"] for z in (1.3, 1.5, 1.6)
    )
    assert [below, above] == pytest.approx([at, at], abs=0.005)


def test_an_unstable_or_overloaded_aircraft_is_flagged():
    warnings = build(edited({"mass.cg": 0.9, "mass.fuel": 25000})).warnings
    for words in ("unstable in pitch", "centre of gravity", "above its maximum", "stalls at"):
        assert any(words in warning for warning in warnings), words


def test_a_name_stays_out_of_the_files():
    airframe = build(edited({"name": '../<a> "é"\n#'}))
    assert airframe.name == "a-e"
    assert accelerations(load(airframe), {}) == accelerations(load(built()), {})


@settings(max_examples=10, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(bundled_names()), st.lists(st.floats(0.7, 1.4), min_size=14, max_size=14))
def test_any_design_that_is_accepted_loads_and_has_damping(name, factors):
    geometry = load_bundled(name)
    values = {key: v * f for (key, v), f in zip(baseline(geometry).items(), factors, strict=False)}
    try:
        changed = apply_design(geometry, Design(**values))
    except InputError:
        assume(False)
    airframe = build(changed)
    assert np.isfinite(accelerations(load(airframe), disturbed(airframe, 1))).all()
    for rows in (airframe.polar.curve(term.name) for term in airframe.polar.terms):
        assert (np.diff([alpha for alpha, _ in rows]) > 0).all()
    assert all(look_up(airframe.polar.curve(name), 0.05) < 0 for name in ("Cl_p", "Cn_r"))
    assert min(drag for _, drag in airframe.polar.curve("CD")) > 0


def test_the_manual_has_a_file_that_flies_and_every_key():
    manual = (Path(__file__).parents[3] / "docs" / "aircraft.md").read_text(encoding="utf-8")
    example = re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL)[1]
    airframe = build(read_geometry(parse_document(example)))
    assert airframe.warnings == []
    assert 600 < best_climb(airframe)[0] < 1400
    sections = [
        each for each in (vars(parts) | vars(lifting)).values() if hasattr(each, "model_fields")
    ]
    keys = {key for each in (*sections, Design) for key in each.model_fields}
    assert [key for key in sorted(keys) if not re.search(rf"[`.]{key}[`:]", manual)] == []
