"""The control law's structure, before any gain is chosen.

`loops` hold the signals of `sensors`. Start at `reconfiguration`, which picks the loops that the
working effectors can fly.
"""
