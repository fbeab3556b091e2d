"""The `optimize` study: best designs and fronts.

Start at `run`; `solve` leads to each method.
"""
