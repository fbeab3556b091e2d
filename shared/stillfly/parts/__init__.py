"""What components and a fault tree's events have in common: how a part fails with time.

Start at `life`, the keys of a part that ages. `ageing` has the curves, `fit` and `field_data` find
one from field data, and `causes` is what a study tells another that takes a rate from it.
"""
