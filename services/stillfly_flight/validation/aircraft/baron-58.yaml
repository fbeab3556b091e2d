# A model transcribed or estimated this, with no drawing at hand. No calibration factor is set.
# Tags: [S] read from the source named; [D] derived from sourced numbers; [M] recalled, not checked;
# [E] estimated from the type's shape.
# Every figure is [M] or [E]. Performance only.
name: Baron 58
wing: {area: 199.2 ft2, span: 37.83 ft, taper: 0.42, dihedral: 6 deg, incidence: 4 deg, twist: -4 deg, thickness: 0.14, x: 7.6 ft, z: -1.5 ft}
tail: {area: 53.3 ft2, span: 15.92 ft, taper: 0.6, x: 23.8 ft, z: 0.6 ft}
fin: {area: 28 ft2, height: 5.8 ft, taper: 0.45, sweep: 35 deg, x: 22 ft, z: 0.9 ft}
fuselage: {length: 29.83 ft, width: 3.8 ft, height: 4.7 ft}
aileron: {chord: 0.22, limit: 20 deg, inboard: 0.58, outboard: 0.93}
elevator: {chord: 0.35, limit: 25 deg}
rudder: {chord: 0.38, limit: 25 deg}
engines:
  - {type: piston, power: 300 hp, diameter: 77 in, x: 3.3 ft, y: 5.9 ft, z: -0.5 ft, nacelle_length: 9 ft, nacelle_diameter: 2.6 ft}
mass:
  empty: 3900 lb
  maximum: 5500 lb
  fuel: 800 lb
  loads:
    people: {mass: 800 lb, x: 10.5 ft}
  cg: 0.28
aerodynamics: {max_lift: 1.25}
manoeuvre: {altitude: 1000 ft, airspeed: 105 kt}
