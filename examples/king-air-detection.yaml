# How soon must a King Air 200's control law learn that its ailerons have jammed at 5 deg?
kind: boundary
title: Longest survivable detection delay
study:
  kind: evaluate
  components:
    aileron: {effect: {stuck: aileron, angle: 5 deg, at: 10 s}}
  failed: [aileron]
  model: {name: flight, aircraft: king-air-200, detected_after: 1 s}
  require:
    - specific_excess_power >= 200
    - bank_error <= 5
    - peak_bank_error <= 45
vary:
  model.detected_after: {low: 0 s, high: 4 s}
points: 5
tolerance: 0.035
