# A model transcribed or estimated this, with no drawing at hand. No calibration factor is set.
# Tags: [S] read from the source named; [D] derived from sourced numbers; [M] recalled, not checked;
# [E] estimated from the type's shape.
# Geometry: supaero-aircraft-design/FAST-GA@a56728d src/fastga/models/aerodynamics/unitary_tests/data/beechcraft_76.xml (partly that tool's own sizing). Performance only.
name: Duchess 76
wing: {area: 16.726 m2, span: 11.55 m, dihedral: 6, incidence: 3, twist: -3, thickness: 0.15, x: 2.731 m, z: -0.534 m}  # [S]; incidence [E]
tail: {layout: t-tail, area: 4.13 m2, span: 3.979 m, sweep: 4}  # [S]
fin: {area: 1.738 m2, height: 1.443 m, taper: 0.62, sweep: 30, x: 6.637 m, z: 0.3 m}  # [S]; x [D]; z [E]
fuselage: {length: 8.67 m, width: 1.198 m, height: 1.338 m}  # [S]
aileron: {chord: 0.26, inboard: 0.68}  # [S]
elevator: {chord: 0.34}  # [S]
rudder: {chord: 0.4, limit: 30}  # [S]
engines: [{type: piston, power: 180 hp, rotation: inboard-down, diameter: 1.93 m, x: 1.3 m, y: 1.9635 m, z: -0.2 m, nacelle_length: 1.65 m, nacelle_diameter: 0.78 m}]  # [S]; x, z [E]; rotation [M]
mass: {empty: 2500, fuel: 600, loads: {people: {mass: 800, x: 3.2 m}}, cg: 0.25}  # 3,900 lb [M]; cg [E]
manoeuvre: {altitude: 1000 ft, airspeed: 85 kt}  # Vyse [S]
