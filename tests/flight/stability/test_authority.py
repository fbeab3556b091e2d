"""The hover's statics, against Du, Quan, Yang and Cai, Qhull and a linear programme."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from stillfly_flight.aircraft.hover_stand import failed_plant, statics_of
from stillfly_flight.failures.timeline import lay_out
from stillfly_flight.stability.authority import MOST_EFFORT, hover_statics
from support.rotors import hexacopter, model, out, vehicle


def statics(aircraft, effects=()):
    built = vehicle(aircraft)
    timeline = lay_out(built, model(aircraft).effects(list(effects)) if effects else [])
    return statics_of(failed_plant(built, timeline, np.zeros(0)))[0]


def each_loss(spins):
    return [statics(hexacopter(spins), effects) for effects in [[], *map(out, range(1, 7))]]


def test_the_published_authority_of_both_hexacopters():
    assert [round(each.authority, 4) for each in each_loss("PNPNPN")] == [1.4861, *[0] * 6]
    found = each_loss("PPNNPN")
    assert [round(each.authority, 4) for each in found[:5]] == [
        1.1295,
        0.7221,
        0.451,
        0.451,
        0.7221,
    ]
    assert all(each.authority < 0 for each in found[5:])
    efforts = [0.409, 0.614, 0.737, 0.737, 0.614, 1.228, 1.228]
    assert [round(each.effort, 3) for each in found] == efforts


@pytest.mark.parametrize("seed", range(30))
def test_random_rotors_against_a_hull_and_a_linear_programme(seed):
    random = np.random.default_rng(seed)
    count = random.integers(2, 9)
    columns = np.vstack([random.uniform(1, 2, count), random.normal(size=(3, count))])
    needed = columns @ random.uniform(-0.2, 1.2, count) + (seed % 5 == 0) * random.normal(size=4)
    found = hover_statics(columns, needed)
    shares = np.hstack([np.eye(count), -np.ones((count, 1))])
    balance = np.hstack([columns, np.zeros((4, 1))])
    best = linprog(np.eye(count + 1)[-1], shares, np.zeros(count), balance, needed)
    assert found.effort == pytest.approx(
        min(best.fun, MOST_EFFORT) if best.success else MOST_EFFORT
    )
    if count < 4:
        assert found.authority <= 0
    else:
        faces = ConvexHull(np.array(list(product((0, 1), repeat=count))) @ columns.T).equations
        assert found.authority == pytest.approx(-(faces @ [*needed, 1]).max())


def test_statics_follow_weak_and_runaway_rotors_a_shifted_load_and_thin_air():
    aircraft = hexacopter("PNPNPN")
    sound = statics(aircraft).effort
    halved = [{"part_power": f"rotor_{n}", "fraction": 0.5} for n in range(1, 7)]
    assert statics(aircraft, halved).effort == pytest.approx(2 * sound)
    # Three alternate rotors at full thrust lift more than the weight.
    runaway = statics(aircraft, [{"hardover": f"rotor_{n}"} for n in (1, 3, 5)])
    assert runaway.authority < 0 and runaway.effort == MOST_EFFORT
    moved = {**aircraft, "mass": {**aircraft["mass"], "centre": {"x": "0.05 m"}}}
    shift = {"shifted_mass": "0.5 kg", "aft": f"{0.05 * 1.534 / 0.5} m"}
    assert statics(aircraft, [shift]).effort == pytest.approx(statics(moved).effort, rel=1e-3)
    assert statics(moved).effort > 1.1 * sound
    high = hexacopter("PNPNPN", manoeuvre={"altitude": "10000 ft"})
    assert statics(high).effort == pytest.approx(sound / 0.7386, rel=1e-3)
