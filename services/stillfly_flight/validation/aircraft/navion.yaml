# A model transcribed or estimated this, with no drawing at hand. No calibration factor is set.
# Tags: [S] read from the source named; [D] derived from sourced numbers; [M] recalled, not checked;
# [E] estimated from the type's shape.
# Geometry: leadsgroup/RCAIDE_LEADS@2e47f1e VnV/Vehicles/Navion.py (names no original report).
# Mass, inertia, condition: Navion_aircraft.m, citing Seckel & Morris, FAA-RD-71-6.
name: Navion
wing: {area: 17.112 m2, span: 10.166 m, taper: 0.54, sweep: 0.165 deg, dihedral: 7.5 deg, incidence: 2 deg, twist: -3 deg, x: 1.653 m, z: -0.601 m, camber: 0.04}  # [S]; camber [M]
tail: {area: 4 m2, span: 4 m, taper: 0.67, sweep: 3.1 deg, x: 6.545 m, z: 0.204 m}  # [S]; sweep [D]
fin: {area: 1.163 m2, height: 1.4816 m, taper: 0.482, sweep: 14.4 deg, x: 7.127 m, z: 0.304 m}  # [S] exposed, no dorsal; sweep [D]
fuselage: {length: 8.35 m, width: 1.22 m, height: 1.634 m}  # [S]
aileron: {chord: 0.18, inboard: 0.64, outboard: 0.95}  # [M]
elevator: {chord: 0.35}  # [S]
rudder: {chord: 0.4}  # [S]
engines: [{type: piston, power: 185 hp, diameter: 76 in, x: 0 m}]  # [S]
mass: {empty: 2000 lb, fuel: 240 lb, loads: {people: {mass: 708 lb, x: 2.6 m}}, cg: 0.268, inertia: {ixx: 1284, iyy: 2773, izz: 3235}}  # total, inertia [S]; cg [D]; split [E]
manoeuvre: {altitude: 10000 ft, airspeed: 116.3 kt}  # [D] 135 KTAS
