"""The `multistate` study: availability and expected performance.

Start at `run`, which leads from `spec` through `selection` and `measures` to `tables`.
"""
