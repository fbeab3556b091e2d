"""Models other than flight.

Start at `formula` or `table`. The two packages are published cases, written as a lab would.
"""
