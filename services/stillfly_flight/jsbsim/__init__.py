"""JSBSim and its files.

Start at `plant`, an aircraft held still to read its accelerations. `airframe_file` and
`control_system` write XML from `elements`; `simulator` loads it. A user's own aircraft is
merged by `reading` and prepared by `editing`, `powerplant`, `flightgear` and `sides`, which find
their way through it by `wiring`.

`rotors`, `state_feedback` and `rough_air` write what a flight on rotors needs.
"""
