# How far may each surface of a King Air 200 jam in cruise, if the failure is detected within 1 s?
kind: boundary
title: Survivable jams of a King Air
study:
  kind: multistate
  components:
    aileron: {failure_rate: 2e-6, effect: {stuck: aileron, angle: 0 deg, at: 5 s}}
    rudder: {failure_rate: 2e-6, effect: {stuck: rudder, angle: 0 deg, at: 5 s}}
    elevator: {failure_rate: 2e-6, effect: {stuck: elevator, angle: 0 deg, at: 5 s}}
  duration: 2 h
  depth: 1
  model:
    name: flight
    aircraft: king-air-200
    manoeuvre: {type: level-cruise}
    detected_after: 1 s
  require:
    - peak_bank_error <= 45
vary:
  components.aileron.effect.angle: {low: -6 deg, high: 6 deg}
  components.rudder.effect.angle: {low: -16 deg, high: 16 deg}
  components.elevator.effect.angle: {low: -4 deg, high: 4 deg}
points: 5
tolerance: 0.035
