"""The `rbdo` kind: the best design that meets a reliability target for each limit state.

Start at `run`; the method is in `sora`.
"""
