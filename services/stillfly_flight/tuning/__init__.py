"""Gains, chosen on the linear model.

Start at `linear_tuning.tune`, which minimises the cost of `closed_loop`.

On rotors the gains are those of `regulator`.
"""
