"""The control law's structure, before any gain is chosen.

`loops` hold the signals of `sensors` by moving channels, which `allocation` shares among the
effectors. Start at `reconfiguration`, which picks the loops that a failed aircraft can fly.

On rotors the law is the `feedback` of the whole state instead.
"""
