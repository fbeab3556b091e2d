# Does the quadrotor that the example `quadrotor` sizes survive a weak motor, or a dead one?
#
# The mass, rotors and battery are those of the optimum of Bagheri and Bostanabad, "A Probabilistic
# Optimization Approach to Reliability and Safety Assessment of Urban Air Mobility Vehicles". That
# model sizes each motor for the 208 W of a hover, which leaves nothing to steer with, so here each
# has twice as much. The arms and the failure rates are assumed.
kind: multistate
components:
  motor_1: {mtbf: 2000 h, effect: {engine_out: rotor_1, at: 5 s}}
  motor_2: {mtbf: 2000 h, effect: {engine_out: rotor_2, at: 5 s}}
  motor_3: {mtbf: 2000 h, effect: {engine_out: rotor_3, at: 5 s}}
  motor_4: {mtbf: 2000 h, effect: {engine_out: rotor_4, at: 5 s}}
  winding_1: {mtbf: 1000 h, effect: {part_power: rotor_1, fraction: 0.75, at: 5 s}}
duration: 10 h
depth: 1
model:
  name: flight
  aircraft:
    name: Delivery quadrotor
    frame:
      layout: quad
      orientation: x
      arm: 0.3 m
      diameter: 0.3 m
      power: 416 W
      thrust: 25.6 N            # at the paper's figure of merit of 0.75
      torque_ratio: 0.0116 m    # at its 1110 rad/s
    battery: {energy: 399 Wh, usable: 0.7, efficiency: 0.85}
    mass:
      empty: 4.587 kg
      loads:
        payload: {mass: 2 kg, x: 0 m, z: -0.08 m}
  manoeuvre: {type: hover, altitude: 100 ft, duration: 30 s}
  detected_after: 0.2 s
require:
  - altitude_loss <= 10
  - endurance >= 10 min
