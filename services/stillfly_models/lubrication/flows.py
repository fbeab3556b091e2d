"""Where the oil goes. Flows are in kg/s."""

from __future__ import annotations

import numpy as np

from stillfly.arrays import Array
from stillfly_models.lubrication import constants as c


def pumped_flow(power_w: Array, pressure_share: Array) -> Array:
    """The flow at which the pump's useful power is the pressure drop times the volume flow."""
    volume_flow = np.cbrt(c.PUMP_EFFICIENCY * power_w / c.LINE_RESISTANCE)
    return c.OIL_DENSITY * volume_flow * np.sqrt(pressure_share)


def split(total: Array, sr1: Array, sr2: Array, sr3: Array, valve: Array) -> dict[str, Array]:
    """Agte's Eqs. 6.1 to 6.4. Eq. 6.3 as printed loses oil, so its last term is repaired."""
    gear_line = total * c.GEAR_LINE_SHARE * (1 - sr3)
    main_line = total - gear_line
    return {
        "high_bearing": main_line * sr1 * (1 - sr2),
        "low_bearing": main_line * sr1 * sr2,
        "fan_gear": main_line * (1 - sr1) * (1 - valve) + gear_line,
        "bypass": main_line * (1 - sr1) * valve,
    }


def valve_opening(total: Array, sr1: Array, sr3: Array) -> Array:
    """The ideal controller: it bypasses what the fan gear does not need, as far as it can."""
    gear_line = total * c.GEAR_LINE_SHARE * (1 - sr3)
    branch = (total - gear_line) * (1 - sr1)
    surplus = branch + gear_line - c.DESIGN_FLOW["fan_gear"]
    return np.clip(surplus / np.where(branch > 0, branch, np.inf), 0, 1)
