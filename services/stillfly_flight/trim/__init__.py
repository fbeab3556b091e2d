"""The steady flight of an aircraft, sound or failed.

Start at `steady_flight.trim`, which says what a leg fixes and frees and what gives way first.
`balance` solves one such problem, for any effectors.

`rotor_borne` trims an aircraft that its rotors carry.
"""
