"""The ways in which a basic event gets its probability.

Start at `expressions`, which has the time models. Times are in hours.
"""
