# A model transcribed or estimated this, with no drawing at hand. No calibration factor is set.
# Tags: [S] read from the source named; [D] derived from sourced numbers; [M] recalled, not checked;
# [E] estimated from the type's shape.
# Geometry: suavecode/SUAVE regression/scripts/Vehicles/Boeing_747.py, after Napolitano. Mass, inertia, condition: a public transcription (Roskam, from NASA CR-2144).
# The wing's crank cannot be entered, so the trapezoid's mean chord is 30.3 ft, not 27.3; the comparison rescales.
name: Boeing 747
wing: {area: 5500, span: 196, taper: 0.343, sweep: 39.7, dihedral: 7, incidence: 2, twist: -3.5, thickness: 0.1, x: 58.6, z: -3.6}  # [S]; sweep [D]; dihedral, incidence, twist, thickness [M]
tail: {area: 1490.55, span: 71.6, taper: 0.23, sweep: 38.3, dihedral: 7, thickness: 0.1, x: 187, z: 8}  # [S]; sweep [D]; dihedral [M]; z [E]
fin: {area: 844, height: 32.4, taper: 0.346, sweep: 44.9, thickness: 0.1, x: 180, z: 13.3}  # [S] exposed; sweep [D]
fuselage: {length: 229.7, width: 20.9, height: 26.9}  # [S]
aileron: {chord: 0.22, inboard: 0.7, outboard: 0.95}  # [E] outboard pair, locked in cruise: not compared
elevator: {chord: 0.28}  # [E]
rudder: {chord: 0.28}  # [M] area ratio
engines:  # thrust [S]; y [M]; rest [E]
  - {type: jet, thrust: 50000, diameter: 7.8, x: 74, y: 39.2, z: -8, nacelle_length: 18, nacelle_diameter: 8.5}
  - {type: jet, thrust: 50000, diameter: 7.8, x: 103, y: 69.5, z: -4.5, nacelle_length: 18, nacelle_diameter: 8.5}
mass: {empty: 370000, fuel: 166636, load_factor: 3.75, loads: {payload: {mass: 100000, x: 104, length: 150}}, cg: 0.25, inertia: {ixx: 18200000, iyy: 33100000, izz: 49700000, ixz: 970000}}  # total, cg, inertia [S]; split [E]
manoeuvre: {altitude: 20000 ft, airspeed: 299.3 kt}  # [D] Mach 0.65
