"""The mathematics of failure states: which there are, and how likely each is.

`system` says what can fail and `states` enumerates the outcomes. Their probabilities come from
`independent` (a product formula), `chain` (a Markov chain, solved by `transient`) or `ugf` (the
universal generating function). Each of the three is a `process.Process`.

`ageing` follows a chain whose rates change with time.

Times are in hours. `rates` are per hour, with one for each of the system's events.
"""
