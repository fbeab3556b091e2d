"""What the gateway keeps on the broker.

Start at `archive`, which keeps each run in versioned `records`. `damage` finds what is lost.
"""
