"""When an aircraft counts as lost."""

import math

from stillfly.errors import RunError
from stillfly_flight.constants import DEG
from stillfly_flight.flying.plan import Plan

_STALLED_FOR_S = 1.0
_DEEP_STALL_DEG = 5.0
_UPSET_FOR_S = 5.0
_UPSET_DEG = 45.0


class LossOfControl:
    """Decides when an aircraft is lost."""

    def __init__(self, plan: Plan) -> None:
        self.source = plan.vehicle.source
        self.ground_ft = plan.vehicle.ground_ft
        self.stalls = plan.vehicle.negative_stall_alpha_deg, plan.vehicle.stall_alpha_deg
        self.bank = plan.manoeuvre.bank_deg / DEG
        self.flying_at = self.upright_at = 0.0

    def loss(self, sample: list[float], height_ft: float) -> str:
        time, _, bank, alpha, beta, *rates = sample[:8]
        if not math.isfinite(sum(sample)) or max(map(abs, rates)) > 50:
            raise RunError(
                f"the simulation of {self.source} diverged at {time:.1f} s; "
                "give the model a shorter time_step"
            )
        past_stall = max(self.stalls[0] - alpha * DEG, alpha * DEG - self.stalls[1])
        if past_stall <= 0:
            self.flying_at = time
        if abs(bank - self.bank) <= _UPSET_DEG / DEG:
            self.upright_at = time
        if height_ft <= self.ground_ft:
            return "hit the ground"
        if time - self.flying_at > _STALLED_FOR_S - 1e-6 or past_stall > _DEEP_STALL_DEG:
            return "stalled"
        if abs(bank) > math.pi / 2:
            return "rolled past the vertical"
        if abs(beta) > _UPSET_DEG / DEG:
            return "departed in yaw"
        if time - self.upright_at > _UPSET_FOR_S - 1e-6:
            return "rolled out of control"
        return ""
