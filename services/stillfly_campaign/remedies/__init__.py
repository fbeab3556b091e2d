"""What to change: the least change of one setting that cures a fault.

Start at `search`. `spec` has the key that asks for it, and `levers` the settings that are tried.
"""
