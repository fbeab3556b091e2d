"""What the limit-state, sobol, rbdo and qmu kinds share: uncertain inputs and responses.

Start at `spec`.
"""
