# Can a King Air 200 land in a crosswind with an engine or its rudder failed?
# For the other phases: --set model.manoeuvre='{type: take-off}', or go-around, or glide.
kind: multistate
title: King Air approach in a crosswind
components:
  left_engine: {failure_rate: 1.6e-5, effect: {engine_out: left, at: 10 s}}
  rudder: {failure_rate: 2e-6, effect: {stuck: rudder}}
duration: 2 h
model:
  name: flight
  aircraft: king-air-200
  manoeuvre: {type: approach, crosswind: 15 kt}
  detected_after: 1 s
require:
  - peak_bank_error <= 20
