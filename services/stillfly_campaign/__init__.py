"""Failure states, Markov chains, availability and campaigns. Start at `kinds`.

markov/  sorties/   the mathematics
system/             the keys that say what can fail
evaluation/         running a model on the states, and judging them
results/            the tables and plots that the kinds share
"""
