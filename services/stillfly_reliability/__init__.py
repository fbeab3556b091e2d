"""Fault trees, RAMS, limit states, Sobol indices, RBDO and QMU: a package for each kind.

In each, start at `study`. `uncertain` has the random variables that several kinds share.
"""
