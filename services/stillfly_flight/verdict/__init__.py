"""What a flight shows.

Start at `outputs`. `diagnosis` says why it fell short, `warnings` what to be wary of, and `tables`
and `figures` let an engineer check both.
"""
