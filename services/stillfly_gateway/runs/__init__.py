"""Runs, from submission to deletion.

Start at `lifecycle`. `intake` checks a study, and `supervisor` drives each run to its end.
"""
