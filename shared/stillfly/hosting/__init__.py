"""The processes that run an engine.

`session` runs studies for Python and `stillfly run`. `serve` is `stillfly serve`, with its `logs`
and the file that shows its `health`.
"""
