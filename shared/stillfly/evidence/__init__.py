"""Dempster-Shafer evidence.

Start at `spec`, the keys of an uncertain quantity. `belief` has the mathematics.
"""
