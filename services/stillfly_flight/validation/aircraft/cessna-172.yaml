# A model transcribed or estimated this, with no drawing at hand. No calibration factor is set.
# Tags: [S] read from the source named; [D] derived from sourced numbers; [M] recalled, not checked;
# [E] estimated from the type's shape.
# Geometry: suavecode/SUAVE regression/scripts/Vehicles/Cessna_172.py. Mass, inertia: FGDATA/fgdata Aircraft-uiuc/Cessna172.
name: Cessna 172
wing: {area: 174, span: 36.08, taper: 0.68, dihedral: 1.73, incidence: 3, twist: -1.5, x: 80 in, z: 2.4}  # [S]; dihedral [M]; z [E]
tail: {area: 40.28, span: 136 in, taper: 0.545, x: 246 in, z: 0.3}  # [S]; z [E]
fin: {area: 24.31, height: 73 in, taper: 0.41, sweep: 25, x: 237 in}  # [S], runs to the centreline
fuselage: {length: 326 in, width: 42 in, height: 62 in}  # [S]
aileron: {chord: 0.24, inboard: 0.47, outboard: 0.96}  # [E], as the Cessna 182
elevator: {chord: 0.4}  # [M] area ratio
rudder: {chord: 0.35, limit: 16}  # chord [E]; limit [S]
engines: [{type: piston, power: 180 hp, diameter: 76 in, x: 0.5}]  # [S]; x [E]
mass: {empty: 1600, fuel: 250, loads: {people: {mass: 450, x: 8.5}}, cg: 0.25, inertia: {ixx: 948, iyy: 1346, izz: 1967}}  # total, inertia [S]; cg, split [E]
manoeuvre: {altitude: 5000 ft, airspeed: 110 kt}  # [E] cruise
