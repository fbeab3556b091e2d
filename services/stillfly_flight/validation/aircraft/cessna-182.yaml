# A model transcribed or estimated this, with no drawing at hand. No calibration factor is set.
# Tags: [S] read from the source named; [D] derived from sourced numbers; [M] recalled, not checked;
# [E] estimated from the type's shape.
# Wing, mass, inertia: Purdue AAE421 BasicConstants_Cessna182.m, after Roskam. Its tail figures contradict each other and are not used.
name: Cessna 182
wing: {area: 174, span: 36, taper: 0.75, dihedral: 1.73, incidence: 1.5, twist: -3, x: 6.9, z: 2.4}  # area, span, taper [S]; angles [M]; x, z [E]
tail: {area: 38.8, span: 11.67, taper: 0.63, sweep: 3, x: 21.6, z: 0.3}  # area, span [M]; rest [E]
fin: {area: 18.6, height: 5.0, taper: 0.5, sweep: 35, x: 21.2, z: 0.7}  # area, sweep [M], height [S]; rest [E]; no dorsal
fuselage: {length: 25, width: 3.7, height: 5}  # length, height [S]; width [M]
aileron: {chord: 0.24, inboard: 0.47, outboard: 0.96}  # [E] from 18.3 ft2 [M]
elevator: {chord: 0.43}  # [M] area ratio
rudder: {chord: 0.4}  # [S] 1.52/3.8
engines: [{type: piston, power: 230 hp, diameter: 82 in, x: 0.5}]  # [M]
mass: {empty: 1700, fuel: 330, loads: {people: {mass: 620, x: 8.5}}, cg: 0.264, inertia: {ixx: 948, iyy: 1346, izz: 1967}}  # total, inertia [S]; cg [M]; split [E]
manoeuvre: {altitude: 5000 ft, airspeed: 121.2 kt}  # [D] 220.1 ft/s
