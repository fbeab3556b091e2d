# An 11 kg survey UAV after the Aerosonde: twin booms, an inverted V-tail and a pusher propeller.
#
# published: Beard and McLain, Small Unmanned Aircraft: Theory and Practice, as a model read them
#            from the book's public code
# assumed:   our estimate. The tail follows a public AVL sample of the type; the booms are left out.
name: Survey UAV
wing:
  area: 0.55 m2             # published
  span: 2.8956 m            # published
  taper: 0.65               # assumed
  thickness: 0.1            # assumed
  camber: 0.03              # assumed
  dihedral: 4 deg           # assumed
  incidence: 3 deg          # assumed
  x: 0.42 m                 # assumed
  z: 0.07 m                 # assumed
  mass: 1.8 kg              # assumed
tail:
  layout: v-tail
  area: 0.1303 m2           # assumed
  span: 0.9 m               # assumed
  dihedral: -38 deg         # assumed
  thickness: 0.1            # assumed
  x: 1.49 m                 # assumed
  z: 0.45 m                 # assumed
  mass: 0.45 kg             # assumed
fuselage:
  length: 0.85 m            # assumed
  width: 0.19 m             # assumed
  height: 0.2 m             # assumed
  mass: 1.3 kg              # assumed
aileron: {chord: 0.23, inboard: 0.45, outboard: 0.95, limit: 20 deg, lag: 0.05 s, rate: 200 deg/s}  # assumed
ruddervator: {chord: 0.3, limit: 25 deg, lag: 0.05 s, rate: 200 deg/s}  # assumed
engines:
  - name: motor
    type: electric
    power: 0.9 kW           # assumed
    diameter: 0.508 m       # published
    efficiency: 0.78        # assumed
    x: 0.88 m               # assumed
    mass: 0.6 kg            # assumed
mass:
  empty: 5.5 kg             # assumed
  loads:
    battery: {mass: 4 kg, x: 0.42 m, length: 0.3 m}  # assumed: makes up the published 11 kg
    camera: {mass: 1.5 kg, x: 0.15 m}                # assumed
  cg: 0.33                  # assumed
  inertia:
    ixx: 0.8244 kg*m^2      # published
    iyy: 1.135 kg*m^2       # published
    izz: 1.759 kg*m^2       # published
    ixz: 0.1204 kg*m^2      # published
aerodynamics:
  max_lift: 1.3             # assumed
  parasite_drag: 0.043      # published
manoeuvre:
  altitude: 500 m           # assumed
  airspeed: 25 m/s          # published
