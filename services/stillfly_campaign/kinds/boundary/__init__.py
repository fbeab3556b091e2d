"""The `boundary` study: the values of a setting between which each state is safe.

Start at `spec`, then `search`.
"""
