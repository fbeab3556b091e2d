"""The process that computes a task.

Start at `main`, which `forkserver` starts; it passes each task to `execute`. A study's calls go
from its `context` through `lockstep` and `batching`, and over the `link` to the worker.
"""
