"""Gusts as tables against time. JSBSim's own turbulence stands still when the aircraft does."""

import math

import numpy as np

from stillfly.arrays import Array
from stillfly.atmosphere import KNOT_FT_S
from stillfly_flight.jsbsim.elements import System, formula, product, table

_TIME = "simulation/sim-time-sec"
_AXES = ("north", "east", "down")
# MIL-F-8785C: the wind at 20 ft.
_WIND_KT = {"light": 15.0, "moderate": 30.0, "severe": 45.0}
# The turbulence repeats after this long.
_PERIOD_S, _SAMPLES = 200.0, 1000
_UPSET_FPS = 3.0


def dryden_gusts(level: str, height_ft: float, speed_fps: float, seed: int) -> Array:
    """One period of MIL-F-8785C's turbulence at low altitude in ft/s, (samples, 3).

    The eddies pass at the airspeed, or with the wind that makes them if that is faster. Every seed
    gives the standard's intensities exactly.
    """
    wind, height = _WIND_KT[level] * KNOT_FT_S, min(max(height_ft, 10.0), 1000.0)
    shape = 0.177 + 0.000823 * height
    lengths = np.array([height / shape**1.2] * 2 + [height])
    sizes = 0.1 * wind * np.array([shape**-0.4] * 2 + [1.0])
    frequency = math.tau * np.fft.rfftfreq(_SAMPLES, _PERIOD_S / _SAMPLES)[:, None]
    square = (frequency * lengths / max(speed_fps, wind)) ** 2
    spectrum = np.where(
        [True, False, False], 1 / (1 + square), (1 + 3 * square) / (1 + square) ** 2
    )
    phases = np.random.default_rng(seed).uniform(0, math.tau, spectrum.shape)
    gusts = np.fft.irfft(np.sqrt(spectrum) * np.exp(1j * phases) * (frequency > 0), axis=0)
    scaled: Array = gusts * sizes / gusts.std(axis=0)
    return scaled


def add_turbulence(system: System, gusts: Array, heading: float) -> None:
    """`gusts` are along the `heading` in rad, across it and down. They grow over two seconds."""
    cos, sin = math.cos(heading), math.sin(heading)
    turned = np.round(np.vstack([gusts, gusts[:1]]) @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]], 4)
    times = np.linspace(0, _PERIOD_S, len(turned)).round(6).tolist()
    clock = system.function(
        "stillfly/gust/clock", formula("fmod", formula("abs", _TIME), _PERIOD_S)
    )
    onset = table(_TIME, [(0.0, 0.0), (2.0, 1.0)])
    for axis, column in zip(_AXES, turned.T.tolist(), strict=True):
        _blow(system, axis, product(onset, table(clock, list(zip(times, column, strict=True)))))


def add_upset(system: System, at_s: float) -> None:
    """A small gust of one second, along every axis."""
    for axis in _AXES:
        _blow(system, axis, table(_TIME, [(at_s, 0.0), (at_s + 0.5, _UPSET_FPS), (at_s + 1, 0.0)]))


def _blow(system: System, axis: str, speed: str) -> None:
    system.function(f"stillfly/gust/{axis}", speed, f"<output>atmosphere/gust-{axis}-fps</output>")
