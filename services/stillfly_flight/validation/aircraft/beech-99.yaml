# A model transcribed or estimated this, with no drawing at hand. No calibration factor is set.
# Tags: [S] read from the source named; [D] derived from sourced numbers; [M] recalled, not checked;
# [E] estimated from the type's shape.
# Geometry: suavecode/SUAVE regression/scripts/Vehicles/Beech_99.py and test_cnbeta.py, after Napolitano's three-views;
# dihedrals and rudder chord: a public transcription. Mass, inertia, condition: UIUC beech99/linear.html (Roskam p. 508). Its ventral fin is left out, for want of its size.
name: Beech 99
wing: {area: 280, span: 46, taper: 0.46, sweep: 0.2, dihedral: 7, incidence: 3.5, twist: -4, thickness: 0.15, x: 15, z: -2.2}  # [S]; sweep [D]; incidence, twist, thickness [E]
tail: {area: 100.5, span: 22.5, taper: 0.5, sweep: 17.6, dihedral: 7, x: 36.3, z: 2.0}  # [S]; sweep [D]; z [E]
fin: {area: 38.94, height: 6.6, taper: 0.44, sweep: 41.9, x: 34.8, z: 2.0}  # [S] exposed; sweep [D]
fuselage: {length: 44, width: 5.4, height: 6.0}  # [S]
aileron: {chord: 0.22, inboard: 0.6, outboard: 0.96}  # [E]
elevator: {chord: 0.25}  # [S]
rudder: {chord: 0.3}  # [S]
engines: [{type: turboprop, power: 680 hp, diameter: 7.5, x: 7.33, y: 6.5, z: -0.8, nacelle_length: 14.13, nacelle_diameter: 3.0}]  # x, nacelle, diameter [S]; y, power [M]; z [E]
mass: {empty: 5800, fuel: 800, maximum: 10900, loads: {people: {mass: 400, x: 12}}, cg: 0.16, inertia: {ixx: 10085, iyy: 15148, izz: 23046, ixz: 1600}}  # total, cg, inertia [S]; split [E]
manoeuvre: {altitude: 5000 ft, airspeed: 187.2 kt}  # [D] q = 118.3 psf
