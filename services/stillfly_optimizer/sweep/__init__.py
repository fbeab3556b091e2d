"""The `sweep` study: designs of experiments, and what their results show.

Start at `run`; `plan` lays out the designs.
"""
