# Does the air taxi meet the objectives of the Enhanced category for VTOL aircraft?
# Each lift motor can draw on two of four buses, and each bus has a battery and a latent tie that
# feeds it from the others. The architecture and all rates are assumed.
kind: safety
title: An air taxi against the VTOL objectives
components:
  motor_1: {failure_rate: 1e-5}
  motor_2: {failure_rate: 1e-5}
  motor_3: {failure_rate: 1e-5}
  motor_4: {failure_rate: 1e-5}
  motor_5: {failure_rate: 1e-5}
  motor_6: {failure_rate: 1e-5}
  motor_7: {failure_rate: 1e-5}
  motor_8: {failure_rate: 1e-5}
  pusher_motor: {failure_rate: 1e-5}
  battery_a: {failure_rate: 2e-5}
  battery_b: {failure_rate: 2e-5}
  battery_c: {failure_rate: 2e-5}
  battery_d: {failure_rate: 2e-5}
  tie_a: {failure_rate: 5e-6, check_interval: 200 flights}
  tie_b: {failure_rate: 5e-6, check_interval: 200 flights}
  tie_c: {failure_rate: 5e-6, check_interval: 200 flights}
  tie_d: {failure_rate: 5e-6, check_interval: 200 flights}
  short_a: {failure_rate: 1e-6}
  short_b: {failure_rate: 1e-6}
  short_c: {failure_rate: 1e-6}
  short_d: {failure_rate: 1e-6}
derived:
  bus_a: {when: short_a or (battery_a and tie_a)}
  bus_b: {when: short_b or (battery_b and tie_b)}
  bus_c: {when: short_c or (battery_c and tie_c)}
  bus_d: {when: short_d or (battery_d and tie_d)}
  # Two dead buses stop at most two rotors, which stand opposite each other.
  rotor_1: {when: motor_1 or (bus_a and bus_b), effect: {engine_out: rotor_1, at: 5 s}}
  rotor_2: {when: motor_2 or (bus_a and bus_c), effect: {engine_out: rotor_2, at: 5 s}}
  rotor_3: {when: motor_3 or (bus_b and bus_d), effect: {engine_out: rotor_3, at: 5 s}}
  rotor_4: {when: motor_4 or (bus_c and bus_d), effect: {engine_out: rotor_4, at: 5 s}}
  rotor_5: {when: motor_5 or (bus_c and bus_d), effect: {engine_out: rotor_5, at: 5 s}}
  rotor_6: {when: motor_6 or (bus_b and bus_d), effect: {engine_out: rotor_6, at: 5 s}}
  rotor_7: {when: motor_7 or (bus_a and bus_c), effect: {engine_out: rotor_7, at: 5 s}}
  rotor_8: {when: motor_8 or (bus_a and bus_b), effect: {engine_out: rotor_8, at: 5 s}}
  pusher: {when: pusher_motor or (bus_a and bus_d), effect: {engine_out: pusher, at: 5 s}}
model:
  name: flight
  aircraft: aircraft/air-taxi.yaml
  detected_after: 0.3 s
phases:
  takeoff: {duration: 2 min, set: {manoeuvre: {type: hover, duration: 30 s}}}
  cruise: {duration: 26 min, set: {manoeuvre: {type: level-cruise}}}
  landing: {duration: 2 min, set: {manoeuvre: {type: hover, duration: 30 s}}}
conditions:
  loss_of_control: {severity: catastrophic, when: lost}
  hard_landing: {severity: hazardous, when: altitude_loss > 50 ft, phases: [takeoff, landing]}
  diversion: {severity: minor, when: unsafe, phases: [cruise]}
objectives: vtol-enhanced
