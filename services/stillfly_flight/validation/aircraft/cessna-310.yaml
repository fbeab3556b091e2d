# A model transcribed or estimated this, with no drawing at hand. No calibration factor is set.
# Tags: [S] read from the source named; [D] derived from sourced numbers; [M] recalled, not checked;
# [E] estimated from the type's shape.
# Area, span, mass, inertia, cg, condition: UIUC page http://doc.gnu-darwin.org/cessna310/linear.html (Roskam p. 487). Engine y: JSBSim aircraft/c310. Tip tanks cannot be entered.
name: Cessna 310
wing: {area: 175, span: 36.9, taper: 0.68, dihedral: 5, incidence: 2.5, twist: -3, thickness: 0.15, x: 8.3, z: -1.5}  # area, span [S]; angles, taper [M]; x, z [E]
tail: {area: 54.25, span: 17, taper: 0.6, sweep: 5, x: 24, z: 1.0}  # area, span [M]; rest [E]
fin: {area: 26, height: 6.2, taper: 0.42, sweep: 37, x: 22.5, z: 1.2}  # area [M]; rest [E]
fuselage: {length: 27.5, width: 4.3, height: 4.9}  # [E]
aileron: {chord: 0.25, inboard: 0.58, outboard: 0.91}  # [E]
elevator: {chord: 0.41}  # [M] area ratio
rudder: {chord: 0.45, limit: 29}  # [M]
engines: [{type: piston, power: 260 hp, diameter: 76.5 in, x: 3.8, y: 70 in, z: -0.6, nacelle_length: 10, nacelle_diameter: 2.4}]  # y, diameter [S]; power [M]; rest [E]
mass: {empty: 3300, fuel: 600, loads: {people: {mass: 700, x: 10}}, cg: 0.33, inertia: {ixx: 8884, iyy: 1939, izz: 11001}}  # total, cg, inertia [S]; split [E]
manoeuvre: {altitude: 8000 ft, airspeed: 164.5 kt}  # [D] q = 91.2 psf
