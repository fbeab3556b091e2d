"""Finds out which files a lab's model reads, however it makes their names.

Start at `watcher`. On Linux the kernel reports each of the model's `syscalls` to a `tracer`;
elsewhere Python's `audit` events stand in. Both write in a `ledger`.
"""
