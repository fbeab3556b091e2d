"""The mathematics of a probability per flight hour (AMC 25.1309, appendix 3). Start at `figures`.

schedule   one flight's phases, and when parts are checked and replaced
moves      how failures move a set of states through a phase
latent     what has failed at take-off, flight by flight
cycle      the flights over which that is averaged
space      the states that are likely enough to follow
combinations   the least sets of failures that bring a condition about

No probability is ever found as a difference, so the smallest keep their digits.
"""
