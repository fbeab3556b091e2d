"""Constants that every step of the pipeline may use."""

import math

DEG = 180 / math.pi
