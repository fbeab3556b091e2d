# A 50-seat, high-wing transport with four turboprops. It is no real type, so every figure is
# assumed. No empty mass is given: the structure and the equipment are estimated.
name: Four-engine transport
wing:
  area: 860 ft2             # assumed
  span: 93 ft               # assumed
  taper: 0.45               # assumed
  sweep: 3 deg              # assumed
  thickness: 0.16           # assumed
  dihedral: 3 deg           # assumed
  incidence: 3 deg          # assumed
  twist: -3 deg             # assumed
  x: 29 ft                  # assumed
  z: 4 ft                   # assumed
tail:
  layout: t-tail
  area: 200 ft2             # assumed
  span: 30 ft               # assumed
  taper: 0.65               # assumed
  sweep: 6 deg              # assumed
fin:
  area: 190 ft2             # assumed
  height: 16 ft             # assumed
  taper: 0.65               # assumed
  sweep: 28 deg             # assumed
  x: 61 ft                  # assumed
  z: 2.5 ft                 # assumed
fuselage:
  length: 76 ft             # assumed
  width: 9 ft               # assumed
  height: 9 ft              # assumed
aileron: {chord: 0.27, inboard: 0.65, limit: 22 deg, lag: 0.12 s, rate: 50 deg/s}  # assumed
elevator: {chord: 0.32, limit: 22 deg, lag: 0.12 s, rate: 50 deg/s}  # assumed
rudder: {chord: 0.35, limit: 25 deg, lag: 0.12 s, rate: 50 deg/s}    # assumed
flaps: {type: fowler, chord: 0.28, outboard: 0.65, limit: 35 deg}    # assumed
gear: {}
engines:
  - type: turboprop
    power: 1200 hp          # assumed
    critical_altitude: 8000 ft  # assumed
    diameter: 11 ft         # assumed
    x: 22.5 ft              # assumed
    y: 12 ft                # assumed
    z: 3.5 ft               # assumed
    nacelle_length: 15 ft   # assumed
    nacelle_diameter: 3.5 ft  # assumed
  - type: turboprop
    power: 1200 hp          # assumed
    critical_altitude: 8000 ft  # assumed
    diameter: 11 ft         # assumed
    x: 23.5 ft              # assumed
    y: 24 ft                # assumed
    z: 4.2 ft               # assumed
    nacelle_length: 12 ft   # assumed
    nacelle_diameter: 3 ft  # assumed
mass:
  maximum: 42000 lb         # assumed
  load_factor: 4.2          # assumed
  fuel: 5000 lb             # assumed
  loads:
    crew: {mass: 600 lb, x: 9 ft}                          # assumed
    passengers: {mass: 10000 lb, x: 33 ft, length: 40 ft}  # assumed
aerodynamics:
  max_lift: 1.45            # assumed
  excrescence: 0.5          # assumed
manoeuvre:
  altitude: 5000 ft         # assumed
  airspeed: 150 kt          # assumed
