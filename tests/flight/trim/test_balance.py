"""The general trim, on a hovering frame whose sums are written here."""

import numpy as np
import pytest
from scipy.optimize import linprog

from stillfly_flight.control.allocation import Freedom
from stillfly_flight.trim.balance import MOTION, Balancer
from stillfly_flight.vehicle import Effector, Vehicle

G = 32.174


class Frame:
    """Rotors round a circle. Each has `lift` times its share of the weight at full thrust."""

    speed_fps, rows = 10.0, {}

    def __init__(self, spins, lift):
        angles = np.arange(len(spins)) * 2 * np.pi / len(spins)
        shape = [-np.ones(len(spins)), -np.sin(angles), np.cos(angles), 0.2 * np.array(spins)]
        self.effect = G * lift / len(spins) * np.array(shape)
        rotors = {
            f"r{i}": Effector(name=f"r{i}", kind="rotor", command="", position="", lag_s=0.1)
            for i in range(len(spins))
        }
        rest = {"xml": "", "native": False, "setup": [], "point_masses": 0, "altitude_ft": 0}
        self.vehicle = Vehicle(name="", source="", effectors=rotors, airspeed_kt=0, **rest)

    def read(self, point):
        bank, pitch = point[6:8]
        down, *turning = self.effect @ point[8:]
        weight = G * np.array(
            [-np.sin(pitch), np.sin(bank) * np.cos(pitch), np.cos(bank) * np.cos(pitch)]
        )
        return np.array([*(weight + np.array([0, 0, down]) - 0.3 * point[:3]), *turning, 0, 0])


def hover(frame, live, **fixed):
    count = len(frame.vehicle.effectors)
    freedoms = [Freedom(f"r{i}", np.eye(count)[i], 0, 1) for i in live]
    start = dict.fromkeys(MOTION, 0.0) | {f.name: 0.3 + 0.05 * i for i, f in enumerate(freedoms)}
    free = ["bank", "pitch", *(freedom.name for freedom in freedoms)]
    return Balancer(frame, np.zeros(count), freedoms).solve(start | fixed, free, {})


def test_a_hover_is_not_singular_and_spare_rotors_share_alike():
    found = hover(Frame([1, -1] * 4, lift=2.5), range(8))
    assert found.found and found.point[8:] == pytest.approx(0.4, abs=2e-3)


def test_what_the_caller_fixes_stays_fixed():
    found = hover(Frame([1, -1] * 2, lift=2.0), range(4), forward=2.0)
    assert found.point[0] == 20
    assert np.sin(found.unknowns["pitch"]) == pytest.approx(-0.3 * 20 / G)


def test_the_trim_leaves_nearly_as_much_travel_as_a_linear_programme_can():
    frame = Frame([1, 1, -1, -1] * 2, lift=1.6)
    found = hover(frame, range(1, 8))
    least_peak = linprog(
        [0] * 7 + [1],
        A_ub=np.hstack([np.eye(7), -np.ones((7, 1))]),
        b_ub=np.zeros(7),
        A_eq=np.hstack([frame.effect[:, 1:], np.zeros((4, 1))]),
        b_eq=[-G, 0, 0, 0],
    ).fun
    assert found.found and least_peak <= found.point[8:].max() < least_peak + 0.05


def test_a_frame_that_cannot_hover_names_what_is_at_its_stop():
    found = hover(Frame([1, -1] * 2, lift=0.9), range(4))
    assert not found.found and set(found.stops) == {"r0", "r1", "r2", "r3"}
