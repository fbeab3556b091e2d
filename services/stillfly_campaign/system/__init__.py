"""The keys that say what can fail, and how often.

Start at `spec`, which joins `components` and their `rates`.
"""
