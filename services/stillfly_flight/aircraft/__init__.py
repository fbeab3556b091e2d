"""A `Vehicle` that is ready to fly, made once for each design.

Start at `sources`, which calls `from_geometry`, `from_avl`, `from_derivatives` or `from_jsbsim`.
`loading` puts an aircraft's files into its study, and `given` and `given_avl` hold the keys of the
user's own aerodynamics. `identification` measures what files do not state, `airframe` and
`assembly` join a generated aircraft's parts, `design` applies design variables, and `catalogue`
reads geometry files.

`from_rotors` builds any aircraft with rotors, which `hover_stand` measures in still air.
"""
