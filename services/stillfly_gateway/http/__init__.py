"""The HTTP API.

Start at `routes`. `guard` says who may call them, and `refusals` how errors are answered.
"""
