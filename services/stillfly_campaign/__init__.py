"""Failure states, Markov chains, availability, campaigns and safety cases. Start at `kinds`.

markov/  sorties/   the mathematics of availability
risk/               the mathematics of a probability per flight hour
system/             the keys that say what can fail
evaluation/         running a model on the states, and judging them
remedies/           the search for what to change
results/            the tables and plots that the kinds share
"""
