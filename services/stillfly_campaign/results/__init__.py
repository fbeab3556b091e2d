"""What the results of several kinds share.

`tables` has rows, and `plots` has words and figures.
"""
