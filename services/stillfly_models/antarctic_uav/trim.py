"""Straight flight with dead engines and failed controls (Agte, appendix E).

Dead engines are on the right wing, and a failed control stays at neutral. At the speed of least
power C_D is 4 C_D0, so every balance holds between coefficients, and the trim is the same at any
height. That leaves one unknown: how much yawing moment the controls hold, the rest being removed
by throttling back on the left.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stillfly.arrays import Array
from stillfly_models.antarctic_uav import constants as c
from stillfly_models.antarctic_uav.airframe import Airframe
from stillfly_models.antarctic_uav.derivatives import Derivatives

Failed = Mapping[str, NDArray[np.bool_]]

_GOLDEN = (5**0.5 - 1) / 2
# They narrow the range to 1e-10 of itself, which an optimiser's finite differences cannot see.
_SEARCH_STEPS = 48


@dataclass(frozen=True)
class Trim:
    """Angles are in radians. `engines` is the thrust in full engines: 0 where no trim exists."""

    sideslip: Array
    aileron: Array
    rudder: Array
    side_force: Array
    parasite_drag: Array
    engines: Array


def best_trim(airframe: Airframe, derivatives: Derivatives, failed: Failed) -> Trim:
    """The trim with the highest ceiling."""
    # Sideslip alone may drag less than the rudder does. Were that not tried too, a failure of the
    # rudder would improve such a design.
    rudder_idle = np.stack([failed["rudder"], np.ones_like(failed["rudder"])])
    balance = Balance(airframe, derivatives, {**failed, "rudder": rudder_idle})
    yaw = _maximise(balance.merit, balance.most_yaw)
    using, idle = balance.merit(yaw)
    trims = vars(balance.holding(yaw))
    return Trim(**{name: np.where(using >= idle, *pair) for name, pair in trims.items()})


class Balance:
    """The lateral balance of each design in each state."""

    def __init__(self, airframe: Airframe, derivatives: Derivatives, failed: Failed) -> None:
        self._airframe, self._derivatives = airframe, derivatives
        inboard, outboard = 1.0 * failed["engine_inboard"], 1.0 * failed["engine_outboard"]
        self._live = c.ENGINES - inboard - outboard
        self._dead_arm = inboard * airframe.inboard_arm + outboard * airframe.outboard_arm
        cowl = 1 + failed["cowl"] * airframe.scenario.calibration.cowl_drag
        self._untrimmed_drag = (
            airframe.parasite_drag * cowl + (inboard + outboard) * airframe.windmilling_drag
        )
        self._find_authority(~failed["rudder"], ~failed["aileron"])

    def _find_authority(
        self, has_rudder: NDArray[np.bool_], has_aileron: NDArray[np.bool_]
    ) -> None:
        """The rudder acts first, and once it is at its stop or has failed, sideslip does."""
        d = self._derivatives
        # The rudder's own roll is held by the ailerons, or failing them by a little sideslip.
        self._aileron_per_rudder = has_aileron * -d.roll_rudder / d.roll_aileron
        self._sideslip_per_rudder = ~has_aileron * -d.roll_rudder / d.roll_sideslip
        self._yaw_per_rudder = -(
            d.yaw_rudder
            + d.yaw_aileron * self._aileron_per_rudder
            + d.yaw_sideslip * self._sideslip_per_rudder
        )
        travel = np.maximum(-self._aileron_per_rudder, 1) / c.CONTROL_LIMIT
        most_rudder = 1 / np.maximum(travel, self._sideslip_per_rudder / c.SIDESLIP_LIMIT)
        most_rudder = most_rudder * (has_rudder & (self._yaw_per_rudder > 0))
        self._rudder_authority = most_rudder * self._yaw_per_rudder

        # Sideslip rolls the wing, so it can be held only with ailerons.
        self._aileron_per_sideslip = -d.roll_sideslip / d.roll_aileron
        self._yaw_per_sideslip = d.yaw_sideslip + d.yaw_aileron * self._aileron_per_sideslip
        aileron_left = c.CONTROL_LIMIT + most_rudder * self._aileron_per_rudder
        most_sideslip = np.minimum(c.SIDESLIP_LIMIT, aileron_left / self._aileron_per_sideslip)
        by_sideslip = has_aileron * most_sideslip * np.maximum(self._yaw_per_sideslip, 0)
        self.most_yaw = (self._dead_arm > 0) * (self._rudder_authority + by_sideslip)

    def merit(self, yaw: Array) -> Array:
        """Power available over power required, but for a factor that trim does not change."""
        trim = self.holding(yaw)
        # Holding more yaw than full thrust makes is no trim, and must lose to the one that is.
        surplus = self._thrust_arm(yaw, trim.parasite_drag) - self._dead_arm / self._live
        return trim.engines / np.sqrt(np.sqrt(trim.parasite_drag)) - 100 * np.maximum(surplus, 0)

    def holding(self, yaw: Array) -> Trim:
        """The trim in which the controls hold this yawing moment coefficient."""
        a, d = self._airframe, self._derivatives
        by_rudder = np.minimum(yaw, self._rudder_authority)
        rudder = by_rudder / self._yaw_per_rudder
        slip = (by_rudder - yaw) / self._yaw_per_sideslip
        sideslip = slip + rudder * self._sideslip_per_rudder
        aileron = slip * self._aileron_per_sideslip + rudder * self._aileron_per_rudder

        fin_force = d.side_fin * sideslip + d.side_rudder * rudder
        fin_share = a.fin_area / a.wing_area
        drag = (
            self._untrimmed_drag
            + fin_force**2 / (np.pi * c.SPAN_EFFICIENCY * c.FIN_ASPECT_RATIO * fin_share)
            - d.side_body * sideslip**2
            + c.CONTROL_DRAG * a.scenario.calibration.rudder_power * fin_share * rudder**2
            + c.CONTROL_DRAG * (c.AILERON_SPAN[1] - c.AILERON_SPAN[0]) * aileron**2
        )
        engines = self._engines(self._thrust_arm(yaw, drag))
        return Trim(sideslip, aileron, rudder, fin_force + d.side_body * sideslip, drag, engines)

    def _thrust_arm(self, yaw: Array, parasite_drag: Array) -> Array:
        """How far left of the centreline the thrust may act, as a share of the span."""
        return (yaw - self._airframe.windmilling_drag * self._dead_arm) / (4 * parasite_drag)

    def _engines(self, arm: Array) -> Array:
        """The most thrust within `arm`: the left outboard engine is throttled, then the inboard."""
        inboard, outboard = self._airframe.inboard_arm, self._airframe.outboard_arm
        excess = np.maximum(self._dead_arm - arm * self._live, 0)
        first = excess / (outboard - arm)
        second = (excess - (outboard - arm)) / (inboard - arm)
        with_both = np.where((second < 1 - 1e-9) & (arm < inboard), self._live - 1 - second, 0)
        return np.where(first <= 1, self._live - first, with_both)


def _maximise(function: Callable[[Array], Array], high: Array) -> Array:
    """Golden-section search of every range from 0 to `high` at once. A tie goes to the higher."""
    if not high.any():
        return high
    low, width = np.zeros_like(high), high
    left, right = function(width * (1 - _GOLDEN)), function(width * _GOLDEN)
    for _ in range(_SEARCH_STEPS):
        rises = right >= left
        low, width = low + rises * width * (1 - _GOLDEN), width * _GOLDEN
        new = function(low + width * np.where(rises, _GOLDEN, 1 - _GOLDEN))
        left, right = np.where(rises, right, new), np.where(rises, new, left)
    return low + width * np.where(right >= left, _GOLDEN, 1 - _GOLDEN)
