"""The aircraft's motion near a trim.

Start at `linear_model`; `modes` and `reachability` read its matrices.

On rotors the model is `rotor_model`, and `authority` gives the margins of a hover.
"""
