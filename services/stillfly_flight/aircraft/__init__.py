"""A `Vehicle` that is ready to fly, made once for each design.

Start at `from_geometry` or `from_jsbsim`. `identification` measures what the files do not state,
`airframe` joins a generated one's parts, `design` applies design variables, and `catalogue` reads
geometry files.
"""
