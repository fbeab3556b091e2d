"""Early-design estimates of reliability, safety and maintenance from an aircraft's mass.

Start at `study`; the relations are in `estimates`.
"""
