"""The kinds of study that this service runs.

Start at `evaluate`, the smallest. In the others `spec` has the keys and `study` leads to the rest.
"""
