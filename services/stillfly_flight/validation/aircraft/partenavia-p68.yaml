# A model transcribed or estimated this, with no drawing at hand. No calibration factor is set.
# Tags: [S] read from the source named; [D] derived from sourced numbers; [M] recalled, not checked;
# [E] estimated from the type's shape.
# Geometry: FAST-GA .../unitary_tests/data/partenavia_p68.xml (partly that tool's own sizing). Performance only.
name: Partenavia P68
wing: {area: 18.26 m2, span: 11.995 m, dihedral: 1, incidence: 1.5, twist: -2, thickness: 0.15, x: 3.119 m, z: 0.458 m}  # [S]; incidence [M]
tail: {area: 3.6 m2, span: 3.9 m, x: 8.289 m, z: 0.3 m}  # [S]; x [D]; z [E]; really all-moving
fin: {area: 2.73 m2, height: 1.955 m, taper: 0.451, sweep: 5, x: 7.444 m, z: 0.3 m}  # [S]; x [D]; z [E]
fuselage: {length: 9.212 m, width: 1.06 m, height: 1.2 m}  # [S]
elevator: {chord: 0.6}  # the largest allowed, for a stabilator
rudder: {chord: 0.3, limit: 25}  # [E]
engines: [{type: piston, power: 200 hp, diameter: 1.829 m, x: 1.9 m, y: 2.399 m, z: 0.35 m, nacelle_length: 1.727 m, nacelle_diameter: 0.81 m}]  # [S]; x, z [E]
mass: {empty: 2900, fuel: 600, loads: {people: {mass: 887, x: 3.2 m}}, cg: 0.25}  # 4,387 lb [M]; cg [E]
manoeuvre: {altitude: 1000 ft, airspeed: 88 kt}  # Vyse [M]
