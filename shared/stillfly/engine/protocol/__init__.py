"""What processes say to each other.

Start at `subjects` and `messages`, which are public. `frames` never leave a machine.
"""
