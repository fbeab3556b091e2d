"""The constants that were fitted, each to all the aircraft of the validation set at once."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """`validation.comparison` says what each is fitted to, and a test holds it to that fit."""

    # A real section's lift slope, over 2 pi.
    section_slope: float = 0.93
    # A real control's power, over that in inviscid flow.
    control_effectiveness: float = 0.677
    # The change of the flow's angle at a tail behind a fuselage, over what DATCOM's downwash
    # leaves. It stands for the fuselage, which straightens the flow, and for flexing and power.
    tail_flow: float = 0.703
    # A body's yawing moment, over that of slender-body theory up to where the flow leaves it.
    body_yaw: float = 1.185
    # What a piston engine's nacelle adds to the drag in a climb, on its section.
    cooling_drag: float = 0.3


FITTED = Constants()
