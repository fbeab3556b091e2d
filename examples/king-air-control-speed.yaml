# Below what speed can a light King Air 200 not be held straight with an engine out?
# Where the stall comes first, a warning says so. To see what the rudder's travel is worth:
#   stillfly run king-air-control-speed --set "model.aircraft.rudder.limit=15 deg"
kind: evaluate
title: Minimum control speed of a King Air
components:
  left_engine: {effect: {engine_out: left, at: 5 s}}
failed: [left_engine]
model:
  name: flight
  aircraft: king-air-200
  design: {mass_factor: 0.8}
  manoeuvre: {type: minimum-control-speed, altitude: 0 ft}
  detected_after: 1 s
