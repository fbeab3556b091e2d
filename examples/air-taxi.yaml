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
  aircraft: aircraft/air-taxi.yaml
  manoeuvre: {type: hover, duration: 30 s}
  detected_after: 0.3 s
require:
  - altitude_loss <= 50
  - heading_change <= 20
