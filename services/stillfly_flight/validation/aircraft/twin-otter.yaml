# A model transcribed or estimated this, with no drawing at hand. No calibration factor is set.
# Tags: [S] read from the source named; [D] derived from sourced numbers; [M] recalled, not checked;
# [E] estimated from the type's shape.
# Geometry: RCAIDE_LEADS VnV/Vehicles/Electric_Twin_Otter.py (heights lowered 0.35 m to the centreline [E]); wing, tailplane, mass, inertia:
# FlightGear Aircraft-uiuc/TwinOtterAllIce/aircraft.dat (Ratvasky & Ranaudo, AIAA 93-0398); angles: JSBSim aircraft/DHC6.
name: Twin Otter
wing: {area: 420, span: 65, dihedral: 3, incidence: 2.5, thickness: 0.16, camber: 0.04, x: 5.38 m, z: 1.0 m}  # [S]; section [E]
tail: {area: 97.8, span: 20.7, x: 13.17 m, z: 0.9 m}  # [S]
fin: {area: 8.753 m2, height: 3.9 m, taper: 0.509, sweep: 24.3, x: 12.222 m, z: 0.035 m}  # [S], runs to the centreline; sweep [D]
fuselage: {length: 15.77 m, width: 1.75 m, height: 2.0 m}  # [S]; height [E] (the source's 1.5 m is the cabin's)
aileron: {chord: 0.19, inboard: 0.55, outboard: 0.97}  # [E] from 33.2 ft2 [M]
elevator: {chord: 0.38}  # [M] area ratio
rudder: {chord: 0.4, limit: 20}  # [M]
engines: [{type: turboprop, power: 620 hp, diameter: 2.59 m, x: 3.5 m, y: 2.813 m, z: 0.87 m, nacelle_length: 3.2 m, nacelle_diameter: 0.75 m}]  # [S]; nacelle [E]
mass: {empty: 7400, fuel: 1500, maximum: 12500, loads: {people: {mass: 1241, x: 6 m}}, cg: 0.25, inertia: {ixx: 16039.3, iyy: 22841.6, izz: 35807.4, ixz: 1102.8}}  # total, inertia [S]; cg, split [E]
manoeuvre: {altitude: 6000 ft, airspeed: 120 kt}  # [E]
