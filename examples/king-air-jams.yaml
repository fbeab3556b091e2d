# How far may the ailerons or the rudder of a King Air 200 jam in cruise, if that is detected in 1 s?
# Near an edge the tuner flies many flights, so this takes a minute or two.
kind: boundary
title: Survivable jams of a King Air
study:
  kind: multistate
  components:
    aileron: {failure_rate: 2e-6, effect: {stuck: aileron, angle: 0 deg, at: 5 s}}
    rudder: {failure_rate: 2e-6, effect: {stuck: rudder, angle: 0 deg, at: 5 s}}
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
  components.aileron.effect.angle: {low: -12 deg, high: 12 deg}
  components.rudder.effect.angle: {low: -24 deg, high: 24 deg}
points: 5
tolerance: 0.07
