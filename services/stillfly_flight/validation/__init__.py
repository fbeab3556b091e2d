"""Our aerodynamics beside those of real aircraft: `python -m stillfly_flight.validation`.

Start at `comparison`. `references` reads the data, which are in the files beside it, `performance`
works out climbs and control speeds, and `report` prints and draws the result.
"""
