"""The form of the law that flies an aircraft on its rotors: feedback of its whole state."""

from dataclasses import dataclass

from stillfly.arrays import Array

ERRORS = (
    *("ahead", "right", "down"),
    *("ahead-speed", "right-speed", "down-speed"),
    *("bank", "pitch", "heading"),
    *("p", "q", "r"),
)
"""From the place and the motion that are wanted, in ft, rad and s."""
INTEGRATED = ("ahead", "right", "down", "heading")
SIGNALS = (*ERRORS, *(f"{name}-integral" for name in INTEGRATED))

# The error of each signal that is worth all of an effector's room, in ft, rad and s.
SCALES = dict(
    zip(
        SIGNALS,
        (*(10, 10, 4), *(15, 15, 8), *(0.3, 0.3, 0.7), *(2.5, 2.5, 2), *(25, 25, 8, 2)),
        strict=True,
    )
)


@dataclass(frozen=True)
class Feedback:
    """The free effectors move from the trim by -(gains @ signals + lag_gains @ their lagged moves).

    The signals of each of the `limits` are first scaled down together, until no row of its matrix
    times them is above 1.
    """

    gains: Array
    """(free effectors, SIGNALS)"""
    lag_gains: Array
    """(free effectors, free effectors)"""
    limits: dict[tuple[str, ...], Array]
    roots: Array
    """Of the closed loop, per second."""
