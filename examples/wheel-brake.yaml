# Loss of all wheel braking, for each hour of a 5 h flight. The standby paths can fail unseen, and
# stay failed until their checks. The rates are illustrative.
kind: fault-tree
title: Loss of all wheel braking
top: loss
gates:
  loss: {and: [normal, alternate, emergency]}
  normal: {or: [green_hyd, normal_valves, bscu]}
  bscu: {or: [{and: [bscu1, bscu2]}, elec, {and: [switch_stuck, bscu1]}]}
  alternate: {or: [blue_hyd, selector, alt_valve]}
  emergency: {or: [accumulator, alt_valve]}
events:
  normal_valves: {failure_rate: 1e-5}
  elec: {failure_rate: 1e-7}
  bscu1: {failure_rate: 3e-5, label: The brake control unit in command}
  bscu2: {failure_rate: 3e-5, check_interval: 100 h, label: Its standby}
  switch_stuck: {failure_rate: 1e-6, check_interval: 15000 h}
  selector: {failure_rate: 2e-6, check_interval: 500 h}
  alt_valve: {failure_rate: 1e-6, check_interval: 500 h}
  accumulator: {failure_rate: 1e-5, check_interval: 1000 h}
common_cause:
  hyd: {model: beta-factor, members: [green_hyd, blue_hyd], factors: [0.02], failure_rate: 3e-5}
duration: 5 h
