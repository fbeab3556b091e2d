"""The top event in time: how often it occurs, and how likely it is in a flight.

Start at `metrics`. `courses` puts each variable in time; `frequency`, `first_failure` and `flights`
are the three calculations, and `causes` is what an outer study learns of the events.
"""
