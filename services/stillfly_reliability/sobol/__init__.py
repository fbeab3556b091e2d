"""The `sobol` kind: the share of an output's variance that each input causes.

Start at `run`.
"""
