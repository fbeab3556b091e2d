"""The steady flight of an aircraft, sound or failed.

Start at `steady_flight.trim`.
"""
