"""The Open-PSA Model Exchange Format.

Start at `read` or `write`.
"""
