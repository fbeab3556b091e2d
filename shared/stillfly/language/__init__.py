"""The language of a study: quantities, formulas, requirements, and the base of all keys.

Start at `spec`. `units` reads quantities, and `requirement` compares two of `formula`'s.
"""
