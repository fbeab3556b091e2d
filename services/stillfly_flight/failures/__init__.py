"""What a state's failures do, and when.

Start at `timeline.lay_out`.
"""
