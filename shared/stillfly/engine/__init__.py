"""The task layer. Start at `node`, one process's part in it.

protocol/   the subjects and messages
broker/     the connection, the queue and the stores
caller/     asks for a task and waits for its reply
worker/     takes tasks and hands each to a child
child/      computes them, in a process of its own
"""
