# Does a King Air 200 with fly-by-wire controls meet the objectives of Part 23, from take-off to landing?
# The aircraft is the bundled one. Its systems and all rates are assumed.
kind: safety
title: A light twin against Part 23
components:
  left_engine: {failure_rate: 1e-5, effect: {engine_out: left, feathered: true, at: 10 s}}
  right_engine: {failure_rate: 1e-5, effect: {engine_out: right, feathered: true, at: 10 s}}
  main_bus: {failure_rate: 2e-5}
  standby_bus: {failure_rate: 1e-5, check_interval: 600 h}
  rudder_servo: {failure_rate: 1e-5}
  standby_rudder_servo: {failure_rate: 1e-5, check_interval: 600 h}
  left_aileron_servo: {failure_rate: 1e-5}
  right_aileron_servo: {failure_rate: 1e-5}
derived:
  no_power: {when: main_bus and standby_bus}
  rudder_free:
    when: no_power or (rudder_servo and standby_rudder_servo)
    effect: {floating: rudder, at: 10 s}
  left_aileron_free:
    when: no_power or left_aileron_servo
    effect: {floating: left_aileron, at: 10 s}
  right_aileron_free:
    when: no_power or right_aileron_servo
    effect: {floating: right_aileron, at: 10 s}
model:
  name: flight
  aircraft: king-air-200
  detected_after: 1 s
phases:
  takeoff: {duration: 2 min, set: {manoeuvre: {type: take-off}}}
  climb: {duration: 13 min, set: {manoeuvre: {type: climbing-turn, bank: 15 deg}}}
  cruise:
    duration: 70 min
    set: {manoeuvre: {type: level-cruise, altitude: 10000 ft, airspeed: 160 kt}}
  landing:
    duration: 5 min
    set: {manoeuvre: {type: approach, crosswind: 10 kt}, design.mass_factor: 0.92}
conditions:
  loss_of_control: {severity: catastrophic, when: lost}
  no_safe_path:
    label: The aircraft cannot make its climb or its approach
    severity: hazardous
    when: unsafe
    phases: [takeoff, landing]
  upset: {severity: major, when: peak_bank_error > 30 deg}
objectives: part-23-class-3
