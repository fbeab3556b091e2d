"""The `qmu` kind: margins and uncertainties under evidence theory (Shah et al., 2015).

Start at `run`.
"""
