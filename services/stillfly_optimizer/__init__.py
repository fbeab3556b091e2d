"""Designs of experiments, sensitivities, fronts and surrogates.

Start at `sweep.run` or `optimize.run`. Both kinds take their keys from `exploration`.
"""
