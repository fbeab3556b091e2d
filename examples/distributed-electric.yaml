# Does an aircraft after the X-57 still climb straight, slowly, when a motor or a bus fails?
# A tip motor yaws it more than the rudder can hold, so the law throttles back the opposite one.
# To see the difference: --set model.throttle_back=false
kind: multistate
components:
  left_tip: {failure_rate: 2e-5, effect: {engine_out: left_tip, at: 10 s}}
  outer_lift: {failure_rate: 2e-5, effect: {engine_out: left_lift_6, at: 10 s}}
  bus:
    failure_rate: 5e-6
    effect:
      - {engine_out: left_lift_1, at: 10 s}
      - {engine_out: left_lift_3, at: 10 s}
      - {engine_out: right_lift_1, at: 10 s}
      - {engine_out: right_lift_3, at: 10 s}
duration: 1000 h
depth: 1
model:
  name: flight
  aircraft: distributed-electric
  manoeuvre: {type: straight-climb, airspeed: 80 kt, flaps: take-off}
  throttle_back: true
  detected_after: 0.5 s
require:
  - climb_rate >= 200
  - bank_error <= 5
