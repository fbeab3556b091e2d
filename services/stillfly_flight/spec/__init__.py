"""The keys and columns of a flight study. Light to import.

Start at `manoeuvre` and `effects`. `stillfly_flight.inputs` joins these keys into one block.
"""
