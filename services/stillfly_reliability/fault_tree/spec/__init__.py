"""The keys of a `fault-tree` study.

Start at `tree`, which holds `gates` over `events`.
"""
