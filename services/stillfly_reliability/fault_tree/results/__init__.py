"""What a solved tree shows.

Start at `tables`; `report` draws them.
"""
