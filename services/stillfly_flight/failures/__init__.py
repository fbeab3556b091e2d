"""What a state's failures do, and when.

Start at `timeline.lay_out`, which gives the true and the believed `condition` in each period.
`targets` finds what an effect names, and refuses what cannot be.
"""
