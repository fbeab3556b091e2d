"""The `limit-state` kind: the probability that a function of random inputs falls below 0.

Start at `run`; `methods` leads to each estimator.
"""
