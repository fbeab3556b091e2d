# An aircraft from AVL's own files, with one derivative from a (here invented) flight test.
# Does it hold a level turn when a motor stops, or when one aileron jams?
kind: multistate
components:
  left_motor: {mtbf: 2000 h, effect: {engine_out: left, at: 10 s}}
  left_servo: {mtbf: 5000 h, effect: {stuck: left_aileron, angle: 8 deg, at: 10 s}}
duration: 200 h
model:
  name: flight
  aircraft:
    avl: aircraft/trainer.avl
    engines:
      - {type: electric, power: 250 W, diameter: 10 in, x: -0.1 m, y: 0.25 m, z: 0.05 m}
    aerodynamics:
      max_lift: 1.2
      derivatives:
        Cn_beta: {value: 0.07, low: 0.06, high: 0.08}
    manoeuvre: {altitude: 500 ft, airspeed: 32 kt}
  manoeuvre: {type: level-cruise, bank: 15 deg}
require:
  - bank_error <= 5
  - altitude_loss <= 50
