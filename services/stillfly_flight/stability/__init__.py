"""The aircraft's motion near a trim.

Start at `linear_model`; `modes` and `reachability` read its matrices.
"""
