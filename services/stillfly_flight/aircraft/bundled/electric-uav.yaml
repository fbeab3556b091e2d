# A 25 kg twin-motor electric survey UAV. It is no real type, so every figure is assumed.
name: Electric UAV
wing:
  area: 1.2 m2              # assumed
  span: 3.6 m               # assumed
  taper: 0.7                # assumed
  thickness: 0.13           # assumed
  camber: 0.03              # assumed
  dihedral: 3 deg           # assumed
  incidence: 2 deg          # assumed
  twist: -2 deg             # assumed
  x: 0.6 m                  # assumed
  z: 0.1 m                  # assumed
  mass: 3.6 kg              # assumed
tail:
  area: 0.2 m2              # assumed
  span: 0.95 m              # assumed
  taper: 0.75               # assumed
  thickness: 0.1            # assumed
  x: 1.85 m                 # assumed
  mass: 0.35 kg             # assumed
fin:
  area: 0.15 m2             # assumed
  height: 0.48 m            # assumed
  taper: 0.6                # assumed
  sweep: 15 deg             # assumed
  thickness: 0.1            # assumed
  x: 1.72 m                 # assumed
  mass: 0.25 kg             # assumed
fuselage:
  length: 2.1 m             # assumed
  width: 0.22 m             # assumed
  height: 0.25 m            # assumed
  mass: 2.6 kg              # assumed
aileron: {chord: 0.25, inboard: 0.55, outboard: 0.95, limit: 20 deg, lag: 0.05 s, rate: 200 deg/s}  # assumed
elevator: {chord: 0.3, limit: 25 deg, lag: 0.05 s, rate: 200 deg/s}  # assumed
rudder: {chord: 0.35, limit: 25 deg, lag: 0.05 s, rate: 200 deg/s}   # assumed
engines:
  - type: electric
    power: 1.3 kW           # assumed
    diameter: 0.48 m        # assumed
    efficiency: 0.78        # assumed
    x: 0.42 m               # assumed
    y: 0.42 m               # assumed
    z: 0.08 m               # assumed
    nacelle_length: 0.35 m  # assumed
    nacelle_diameter: 0.07 m  # assumed
    mass: 0.8 kg            # assumed
mass:
  empty: 12 kg              # assumed
  loads:
    battery: {mass: 9 kg, x: 0.72 m, length: 0.4 m}    # assumed
    payload: {mass: 4 kg, x: 0.42 m, z: -0.04 m}       # assumed
aerodynamics:
  max_lift: 1.3             # assumed
  excrescence: 0.5          # assumed: fixed landing gear and a camera turret
manoeuvre:
  altitude: 1000 m          # assumed
  airspeed: 25 m/s          # assumed
