"""Thrust from a geometry's engines.

Start at `engines.install`.

`rotors` installs lifting rotors, and gives the power that they take.
"""
