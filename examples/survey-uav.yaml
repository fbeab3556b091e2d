# Can a V-tail UAV hold a level turn when one servo jams its surface away from neutral?
kind: multistate
components:
  left_tail: {mtbf: 3000 h, effect: {stuck: left_ruddervator, angle: 15 deg, at: 10 s}}
  right_tail: {mtbf: 3000 h, effect: {stuck: right_ruddervator, angle: 15 deg, at: 10 s}}
  left_wing: {mtbf: 3000 h, effect: {stuck: left_aileron, angle: 8 deg, at: 10 s}}
  right_wing: {mtbf: 3000 h, effect: {stuck: right_aileron, angle: 8 deg, at: 10 s}}
duration: 20 h
depth: 1
model:
  name: flight
  aircraft: survey-uav
  manoeuvre: {type: level-cruise, bank: 15 deg}
  detected_after: 0.3 s
require:
  - bank_error <= 5
  - altitude_loss <= 150
