"""Murtha's improvement per dollar.

Start at `search`, which compares the changes that `what_if` evaluates. `purchase` finds the best
that a budget can buy.
"""
