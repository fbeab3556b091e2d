"""Masses, the centre of gravity and the inertias.

Start at `balance.balance_of`. What a geometry does not give is estimated.
"""
