# A distributed-electric aircraft after NASA's X-57 Mod IV, which never flew: twelve propellers
# that blow the wing, and one on each tip.
#
# published: NASA's figures for the design, as a model read them from public copies
# assumed:   our estimate for an aircraft of this shape and class
name: Distributed electric
wing:
  area: 6.196 m2            # published
  span: 9.642 m             # published
  taper: 0.7                # published
  thickness: 0.15           # assumed
  camber: 0.05              # assumed
  incidence: 2 deg          # assumed
  x: 3.104 m                # published
  z: 0.9 m                  # assumed
  mass: 152.88 kg           # published
tail:
  area: 2.4527 m2           # published
  span: 3.1513 m            # published
  x: 7.65 m                 # assumed
  z: 0.35 m                 # assumed
  mass: 15 kg               # assumed
fin:
  area: 1.95 m2             # assumed: half of a published area that seems to count both sides
  height: 1.5 m             # published
  taper: 0.35               # assumed
  sweep: 40 deg             # assumed
  x: 6.4 m                  # assumed
  z: 0.4 m                  # assumed
  mass: 12.3 kg             # assumed
fuselage:
  length: 8.44 m            # published
  width: 1.219 m            # published
  height: 1.373 m           # published
  mass: 235.87 kg           # published
aileron: {chord: 0.274, inboard: 0.72, outboard: 0.959}  # published
elevator: {chord: 0.5}      # assumed: the real tail moves as a whole
rudder: {chord: 0.35, limit: 26 deg}  # assumed
flaps: {type: fowler, chord: 0.309, inboard: 0.1265, outboard: 0.72, limit: 30 deg, max_lift: 2.439}  # published
gear: {}
engines:
  - name: tip
    type: electric
    power: 60 kW            # published
    diameter: 1.524 m       # published
    rpm: 2250               # published
    rotation: inboard-up    # assumed
    x: 2.93 m               # published
    y: 4.819 m              # published
    z: 0.9 m                # assumed
    nacelle_length: 1.2 m   # assumed
    nacelle_diameter: 0.37 m  # assumed
    mass: 53 kg             # published
  - {name: lift_1, type: electric, power: 10.5 kW, diameter: 0.576 m, x: 2.87 m, y: 0.888 m, z: 0.8 m, mass: 6.8 kg}  # published
  - {name: lift_2, type: electric, power: 10.5 kW, diameter: 0.576 m, x: 2.87 m, y: 1.465 m, z: 0.8 m, mass: 6.8 kg}  # published
  - {name: lift_3, type: electric, power: 10.5 kW, diameter: 0.576 m, x: 2.87 m, y: 2.041 m, z: 0.8 m, mass: 6.8 kg}  # published
  - {name: lift_4, type: electric, power: 10.5 kW, diameter: 0.576 m, x: 2.87 m, y: 2.617 m, z: 0.8 m, mass: 6.8 kg}  # published
  - {name: lift_5, type: electric, power: 10.5 kW, diameter: 0.576 m, x: 2.87 m, y: 3.193 m, z: 0.8 m, mass: 6.8 kg}  # published
  - {name: lift_6, type: electric, power: 10.5 kW, diameter: 0.576 m, x: 2.87 m, y: 3.769 m, z: 0.8 m, mass: 6.8 kg}  # published
mass:
  empty: 800.69 kg          # published
  loads:
    battery: {mass: 390.08 kg, x: 3.6 m, length: 1.2 m}  # published mass, at an assumed place
    crew: {mass: 170 kg, x: 2.5 m}                       # published mass, at an assumed place
  cg: 0.27                  # published
aerodynamics:
  max_lift: 1.7             # assumed
manoeuvre:
  altitude: 3000 ft         # assumed
  airspeed: 110 kt          # assumed
