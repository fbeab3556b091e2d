"""JSBSim and its files.

Start at `plant`, an aircraft held still to read its accelerations. `airframe_file` and
`control_system` write XML from `elements`; `reading` and `editing` take a user's own; `simulator`
loads either.
"""
