"""When control of an aircraft counts as lost."""

import math

from stillfly.errors import RunError
from stillfly_flight.constants import DEG
from stillfly_flight.flying.plan import Plan

UPSET_DEG = 45.0
_UPSET_FOR_S = 5.0
_STALLED_FOR_S = 1.0
_DEEP_STALL_DEG = 5.0
_NEAR_VERTICAL_DEG = 75.0
# 14 CFR 23.1505: the never-exceed speed is nine tenths of the design dive speed.
_DIVE_SPEED_RATIO = 1 / 0.9


class LossOfControl:
    """Watches a flight's samples. The ground plays no part: it would make a loss of any glide."""

    def __init__(self, plan: Plan) -> None:
        vehicle = plan.vehicle
        self.source = vehicle.source
        self.winged = vehicle.winged
        self.stalls = vehicle.negative_stall_alpha_deg, vehicle.stall_alpha_deg
        self.dive_kt = _DIVE_SPEED_RATIO * (vehicle.limits.never_exceed_kt or math.inf)
        self.bank = plan.manoeuvre.bank_deg / DEG
        self.nose_down = min(plan.start.point[7], 0.0) - UPSET_DEG / DEG
        self.nose_up = max(plan.start.point[7] + UPSET_DEG / DEG, _NEAR_VERTICAL_DEG / DEG)
        self.flying_at = self.upright_at = self.level_at = 0.0

    def loss(self, sample: list[float]) -> str:
        """A sample has the columns of `HISTORY`, in JSBSim's units."""
        time, _, bank, alpha, beta, *rates, airspeed, _, climb, pitch = sample[:12]
        if not math.isfinite(sum(sample)) or max(map(abs, rates)) > 50:
            raise RunError(
                f"the simulation of {self.source} diverged at {time:.1f} s; "
                "give the model a shorter time_step"
            )
        if not self.winged:
            alpha = beta = 0.0
        past_stall = max(self.stalls[0] - alpha * DEG, alpha * DEG - self.stalls[1])
        if past_stall <= 0:
            self.flying_at = time
        if abs(bank - self.bank) <= UPSET_DEG / DEG:
            self.upright_at = time
        if pitch >= self.nose_down:
            self.level_at = time
        if time - self.flying_at > _STALLED_FOR_S - 1e-6 or past_stall > _DEEP_STALL_DEG:
            return "stalled under negative lift" if alpha < 0 else "stalled"
        if pitch > self.nose_up:
            return "pitched up out of control"
        if abs(bank) > math.pi / 2:
            return "rolled past the vertical"
        if abs(beta) > UPSET_DEG / DEG:
            return "departed in yaw"
        if time - self.upright_at > _UPSET_FOR_S - 1e-6:
            return "rolled out of control"
        if time - self.level_at > _UPSET_FOR_S - 1e-6 or (airspeed > self.dive_kt and climb < 0):
            return "dived out of control"
        return ""
