"""The side that wants a task done.

Start at `requests`. `pins` fixes which version of each lab's model a run will use.
"""
