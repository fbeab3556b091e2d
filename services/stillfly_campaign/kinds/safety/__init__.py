"""The `safety` study: each failure condition's probability per flight hour, against its objective.

Start at `run`. `findings` holds what the model said of each state in each phase, `depth` decides
how much to ask it, and `bounds` follows uncertain rates. The mathematics is in `risk`.
"""
