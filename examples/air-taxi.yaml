# Does a lift-plus-cruise air taxi survive the loss of a rotor in a hover?
#
# The layout, weight and inertias follow NASA's Lift+Cruise concept, as its Generic Urban Air
# Mobility simulation gives them. The centre of gravity is moved forward to the middle of the
# rotors and the wing 1 ft aft, so that it is stable on its wing. Powers, battery and failure rates
# are assumed. The example `air-taxi-transition` flies it from the hover to the cruise.
kind: multistate
components:
  motor_1: {mtbf: 20000 h, effect: {engine_out: rotor_1, at: 5 s}}
  motor_2: {mtbf: 20000 h, effect: {engine_out: rotor_2, at: 5 s}}
  motor_3: {mtbf: 20000 h, effect: {engine_out: rotor_3, at: 5 s}}
  motor_4: {mtbf: 20000 h, effect: {engine_out: rotor_4, at: 5 s}}
  motor_5: {mtbf: 20000 h, effect: {engine_out: rotor_5, at: 5 s}}
  motor_6: {mtbf: 20000 h, effect: {engine_out: rotor_6, at: 5 s}}
  motor_7: {mtbf: 20000 h, effect: {engine_out: rotor_7, at: 5 s}}
  motor_8: {mtbf: 20000 h, effect: {engine_out: rotor_8, at: 5 s}}
  pusher: {mtbf: 20000 h, effect: {engine_out: pusher, at: 5 s}}
  elevator_servo: {mtbf: 50000 h, effect: {stuck: elevator, in_place: true, at: 5 s}}
duration: 1 h
depth: 1
model:
  name: flight
  aircraft:
    name: Air taxi
    wing: {area: 186 ft2, span: 47.5 ft, taper: 0.47, thickness: 0.18, camber: 0.03, incidence: 2 deg, x: 10.3 ft, z: 3.9 ft}
    tail: {area: 24.8 ft2, span: 10.33 ft, taper: 0.6, x: 28.3 ft, z: 3.4 ft}
    fin: {area: 26.9 ft2, height: 4.975 ft, taper: 0.27, x: 24.5 ft}
    fuselage: {length: 29.93 ft, width: 6.13 ft, height: 6.13 ft}
    engines:
      - {name: pusher, type: electric, power: 450 hp, diameter: 9 ft, x: 31.94 ft, z: 3.2 ft}
    rotors:                   # the inner four lean outwards
      rotor_1: {x: 5.07 ft, y: -18.75 ft, z: 2.13 ft, spin: ccw, diameter: 10 ft, power: 200 hp}
      rotor_2: {x: 4.63 ft, y: -8.45 ft, z: 2.44 ft, spin: cw, diameter: 10 ft, power: 200 hp, tilt: {right: -8 deg}}
      rotor_3: {x: 4.63 ft, y: 8.45 ft, z: 2.44 ft, spin: ccw, diameter: 10 ft, power: 200 hp, tilt: {right: 8 deg}}
      rotor_4: {x: 5.07 ft, y: 18.75 ft, z: 2.13 ft, spin: cw, diameter: 10 ft, power: 200 hp}
      rotor_5: {x: 19.2 ft, y: -18.75 ft, z: 4.41 ft, spin: cw, diameter: 10 ft, power: 200 hp}
      rotor_6: {x: 18.76 ft, y: -8.45 ft, z: 4.7 ft, spin: ccw, diameter: 10 ft, power: 200 hp, tilt: {right: -8 deg}}
      rotor_7: {x: 18.76 ft, y: 8.45 ft, z: 4.7 ft, spin: cw, diameter: 10 ft, power: 200 hp, tilt: {right: 8 deg}}
      rotor_8: {x: 19.2 ft, y: 18.75 ft, z: 4.41 ft, spin: ccw, diameter: 10 ft, power: 200 hp}
    battery: {energy: 250 kWh}
    mass:
      empty: 5849 lb
      centre: {x: 11.9 ft, z: 0 ft}
      inertia: {ixx: 13052 slug*ft2, iyy: 16661 slug*ft2, izz: 24735 slug*ft2}
    manoeuvre: {altitude: 1000 ft, airspeed: 110 kt}
  manoeuvre: {type: hover, duration: 30 s}
  detected_after: 0.3 s
require:
  - altitude_loss <= 50
  - heading_change <= 20
