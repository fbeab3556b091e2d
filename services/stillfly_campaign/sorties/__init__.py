"""The mathematics of a campaign of sorties.

Start at `vehicle`, whose types `renewal`, `layered` and `simulation` share. Times are in hours.
"""
