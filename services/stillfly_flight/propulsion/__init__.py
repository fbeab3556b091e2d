"""Thrust from a geometry's engines.

Start at `engines.install`.
"""
