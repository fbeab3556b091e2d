"""The routes, a module for each subject.

Start at `runs`.
"""
