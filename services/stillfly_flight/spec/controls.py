"""The keys of the control system: the user's own gains, and the actuators."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from stillfly.language.spec import Number, OpenKeys, Spec, Unit


class LoopGains(Spec):
    """Control, in full deflections, per unit of target minus measured value."""

    kp: Number = Field(0.0, description="Proportional gain.")
    ki: Number = Field(0.0, description="Integral gain, per second.")
    kd: Number = Field(0.0, description="Derivative gain, in seconds.")
    lead: Annotated[float, Unit("s")] = Field(1.0, ge=0, description="Lead time constant.")
    lag: Annotated[float, Unit("s")] = Field(1.0, ge=0.01, description="Lag time constant.")


class FixedGains(Spec):
    """A loop that is named here is not tuned."""

    bank_by_aileron: LoopGains | None = Field(None, description="Per deg.")
    bank_by_rudder: LoopGains | None = Field(None, description="Per deg.")
    bank_by_differential_thrust: LoopGains | None = Field(None, description="Per deg.")
    airspeed_by_elevator: LoopGains | None = Field(None, description="Per kt.")
    sideslip_by_rudder: LoopGains | None = Field(None, description="Per deg.")
    turn_rate_by_rudder: LoopGains | None = Field(None, description="Per deg/s.")
    climb_rate_by_throttle: LoopGains | None = Field(None, description="Per ft/min.")
    pitch_by_elevator: LoopGains | None = Field(None, description="Per deg.")
    turn_by_aileron: LoopGains | None = Field(None, description="Per deg/s.")
    turn_by_rudder: LoopGains | None = Field(None, description="Per deg/s.")
    turn_by_differential_thrust: LoopGains | None = Field(None, description="Per deg/s.")
    yaw_damper: LoopGains | None = Field(None, description="Per deg/s, through a washout.")


class Actuator(Spec):
    """A key that is left out keeps the aircraft's value."""

    lag: Annotated[float, Unit("s")] | None = Field(None, ge=0.002, description="Time constant.")
    rate: Annotated[float, Unit("deg/s")] | None = Field(
        None, gt=0, description="A surface's rate limit."
    )
    float_ratio: Number | None = Field(
        None, ge=0, le=2, description="Deflection when floating, per unit of flow angle."
    )


Actuators = Annotated[dict[str, Actuator], OpenKeys()]
"""By the name of an effector or a group."""
