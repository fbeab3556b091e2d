# Does a flying wing with no rudder, and two elevons a side, fly on when one of them fails?
kind: multistate
components:
  left_outer: {mtbf: 2000 h, effect: {stuck: left_outer_elevon, angle: 5 deg, at: 10 s}}
  left_inner: {mtbf: 2000 h, effect: {floating: left_inner_elevon, at: 10 s}}
  right_outer: {mtbf: 5000 h, effect: {hardover: right_outer_elevon, at: 10 s}}
duration: 50 h
depth: 1
model:
  name: flight
  aircraft: flying-wing
  manoeuvre: {type: level-cruise, bank: 15 deg}
  detected_after: 0.2 s
require:
  - bank_error <= 5
  - altitude_loss <= 150
