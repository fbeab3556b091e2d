"""The flight model: from an aircraft and its failures to a verdict. Start at `pipeline`.

Once for each design:
    geometry > mass > aerodynamics > propulsion > aircraft
Once for each failure state:
    failures > control > trim > stability > tuning > flying > verdict

`spec` and `inputs` are what a study says, `vehicle` is what passes from the first line to the
second, and `jsbsim` is the simulator, which trim and stability see only as a `plant`. Units are
ft, lb, slug and s, and angles are in radians, unless a name says otherwise. `formats` reads
the files of other tools, and `validation` holds the estimates against real aircraft.
"""
