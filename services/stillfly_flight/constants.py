"""Constants that every step of the pipeline may use."""

import math

DEG = 180 / math.pi

QUANTITIES = {
    "airspeed": "kt",
    "sideslip": "deg",
    "climb_rate": "ft/min",
    "attitude": "deg",
    "rates": "deg/s",
}
"""What a sensor can measure, and the unit of its noise and its bias."""
