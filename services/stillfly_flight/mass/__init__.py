"""Masses, the centre of gravity and the inertias.

Start at `balance.balance_of`. What a geometry does not give is estimated.

`multirotor` does the same where there is no wing, and `rotors` weighs those of either kind.
"""
