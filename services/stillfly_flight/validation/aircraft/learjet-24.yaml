# A model transcribed or estimated this, with no drawing at hand. No calibration factor is set.
# Tags: [S] read from the source named; [D] derived from sourced numbers; [M] recalled, not checked;
# [E] estimated from the type's shape.
# Area, span, mass, inertia, condition: Learjet24_aircraft.m, after Roskam. Tip tanks cannot be entered.
name: Learjet 24
wing: {area: 230, span: 34, taper: 0.5, sweep: 13, dihedral: 2.5, incidence: 1, thickness: 0.09, camber: 0.01, x: 16.5, z: -1.8}  # area, span [S]; angles, taper [M]; x, z [E]
tail: {layout: t-tail, area: 54, span: 14.7, taper: 0.47, sweep: 25, thickness: 0.08}  # [M]
fin: {area: 37.4, height: 5.5, taper: 0.5, sweep: 35, thickness: 0.1, x: 31.5, z: 1.5}  # area, sweep [M]; rest [E]
fuselage: {length: 41, width: 5.25, height: 5.25}  # [M]
aileron: {chord: 0.22, inboard: 0.62, outboard: 0.92}  # [E]
elevator: {chord: 0.26}  # [M] area ratio
rudder: {chord: 0.2}  # [M] area ratio
engines: [{type: jet, thrust: 2950, diameter: 1.5, x: 24.5, y: 3.9, z: 1.3, nacelle_length: 8, nacelle_diameter: 2.3}]  # thrust [S]; rest [E]
mass: {empty: 7000, fuel: 5000, loads: {people: {mass: 1000, x: 15}}, cg: 0.32, inertia: {ixx: 28000, iyy: 18800, izz: 47000, ixz: 1300}}  # total, inertia [S]; cg [M]; split [E]
manoeuvre: {altitude: 40000 ft, airspeed: 208.4 kt}  # [D] Mach 0.7
