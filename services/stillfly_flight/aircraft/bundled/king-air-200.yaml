# Beechcraft Super King Air 200, at a mid-mission loading.
#
# published:  Agte, Multistate Analysis and Design (2011), Table 3.1, or the type's public figures
# assumed:    our estimate for an aircraft of this shape and class
# calibrated: set so that the model gives the public figure named
name: Super King Air 200
wing:
  area: 303 ft2               # published
  span: 54.5 ft               # published
  sweep: 4 deg                # published
  taper: 0.42                 # assumed
  thickness: 0.15             # assumed
  camber: 0.02                # assumed
  dihedral: 6 deg             # assumed
  incidence: 3.5 deg          # assumed
  twist: -4.5 deg             # assumed
  x: 12.6 ft                  # assumed
  z: -2.2 ft                  # assumed
tail:
  layout: t-tail
  area: 73 ft2                # published
  span: 18.34 ft              # published: midway between the table's low and high values
  sweep: 17 deg               # assumed
  taper: 0.5                  # assumed
  thickness: 0.11             # assumed
fin:
  area: 58.4 ft2              # published: half of the table's 116.8, read as a mirrored area
  height: 8.33 ft             # published
  sweep: 35 deg               # assumed
  taper: 0.62                 # assumed
  thickness: 0.12             # assumed
  x: 31 ft                    # assumed: puts the tail's tip at the published length, 43.8 ft
  z: 1.5 ft                   # assumed
fuselage:
  length: 40.5 ft             # assumed
  width: 5 ft                 # assumed
  height: 6 ft                # assumed
aileron:
  chord: 0.23                 # published
  inboard: 0.62               # assumed
  outboard: 1                 # assumed
  limit: 20 deg               # assumed
  lag: 0.1 s                  # assumed
  rate: 60 deg/s              # assumed
elevator:
  chord: 0.30                 # published
  limit: 20 deg               # assumed
  lag: 0.1 s                  # assumed
  rate: 60 deg/s              # assumed
rudder:
  chord: 0.25                 # published
  limit: 25 deg               # assumed
  lag: 0.1 s                  # assumed
  rate: 60 deg/s              # assumed
flaps:
  type: slotted
  chord: 0.25                 # assumed
  inboard: 0.1                # assumed
  outboard: 0.62              # assumed
  limit: 35 deg               # assumed
gear: {}
engines:
  - type: turboprop
    power: 850 hp             # published
    rotation: clockwise       # assumed
    rpm: 2000                 # assumed
    y: 8.58 ft                # published
    x: 7 ft                   # assumed
    z: -0.6 ft                # assumed
    diameter: 8.2 ft          # assumed
    nacelle_length: 12 ft     # assumed
    nacelle_diameter: 2.8 ft  # assumed
    mass: 750 lb              # assumed
    critical_altitude: 15000 ft  # assumed: flat-rated
    efficiency: 0.834         # calibrated: climb of 2,500 ft/min at sea level and 12,500 lb
    windmilling_drag: 0.06    # assumed
    feathered_drag: 0.006     # assumed
    lag: 0.5 s                # assumed
mass:
  empty: 7650 lb              # published
  maximum: 12500 lb           # published
  load_factor: 4.8            # assumed
  fuel: 1800 lb               # assumed: half tanks
  loads:
    crew: {mass: 400 lb, x: 9.5 ft}                       # assumed
    passengers: {mass: 1150 lb, x: 17 ft, length: 12 ft}  # assumed
aerodynamics:
  max_lift: 1.3               # assumed
  excrescence: 0.475          # calibrated: 289 kt at 15,000 ft and 12,500 lb
manoeuvre:
  altitude: 5000 ft           # published
  airspeed: 140 kt            # published
