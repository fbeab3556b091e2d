# Can a V-tail UAV keep its camera steady in a level turn when a servo jams away from neutral?
# Each left-hand servo stands for the right-hand one too, so it has half of one servo's 3,000 h.
kind: multistate
components:
  tail_servo: {mtbf: 1500 h, effect: {stuck: left_ruddervator, angle: 10 deg, at: 10 s}}
  wing_servo: {mtbf: 1500 h, effect: {stuck: left_aileron, angle: 8 deg, at: 10 s}}
duration: 20 h
model:
  name: flight
  aircraft: survey-uav
  manoeuvre: {type: level-cruise, bank: 15 deg}
  detected_after: 0.3 s
require:
  - bank_error <= 5
  - sideslip <= 8
  - altitude_loss <= 150
