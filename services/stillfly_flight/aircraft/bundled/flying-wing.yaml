# A 3.4 kg flying wing after the Skywalker X8: winglets, two elevons and a pusher propeller.
#
# published: Gryte and others, Aerodynamic Modeling of the Skywalker X8 Fixed-Wing Unmanned Aerial
#            Vehicle (2018), as a model read them from the authors' public code
# assumed:   our estimate. The blended centre is drawn as one trapezoid.
name: Flying wing
wing:
  area: 0.75 m2             # published
  span: 2.1 m               # published
  taper: 0.38               # assumed
  sweep: 25 deg             # assumed
  thickness: 0.12           # assumed
  camber: 0                 # assumed: a section with no pitching moment
  incidence: 2 deg          # assumed
  twist: -3 deg             # assumed
  x: 0.08 m                 # assumed
  mass: 1.1 kg              # assumed
fin:
  tips_of: wing
  area: 0.028 m2            # assumed
  height: 0.19 m            # assumed
  taper: 0.64               # assumed
  sweep: 30 deg             # assumed
  thickness: 0.08           # assumed
  mass: 0.08 kg             # assumed
rudder: null
elevon:
  chord: 0.22               # assumed
  inboard: 0.47             # assumed
  outboard: 0.93            # assumed
  limit: 25 deg             # assumed
  lag: 0.04 s               # assumed
  rate: 300 deg/s           # assumed
  split: true
engines:
  - name: motor
    type: electric
    power: 0.5 kW           # assumed
    diameter: 0.36 m        # published
    efficiency: 0.75        # assumed
    x: 0.8 m                # assumed
    mass: 0.3 kg            # assumed
mass:
  empty: 1.864 kg           # assumed
  loads:
    battery: {mass: 1.5 kg, x: 0.27 m, length: 0.2 m}  # assumed: makes up the published 3.364 kg
  cg: 0.19                  # assumed
aerodynamics:
  max_lift: 0.95            # assumed
  parasite_drag: 0.0197     # published
manoeuvre:
  altitude: 300 m           # assumed
  airspeed: 18 m/s          # assumed
