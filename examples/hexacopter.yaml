# Which motor losses does a hexacopter survive in a hover, and with which does it keep its heading?
#
# The aircraft is that of Du, Quan, Yang and Cai, "Controllability Analysis for Multirotor
# Helicopter Rotor Degradation and Failure" (2015). Its rotors' diameter and lag, its battery and
# the failure rates are assumed. Try --set model.aircraft.frame.spins=PNPNPN.
kind: multistate
components:
  motor_1: {mtbf: 1000 h, effect: {engine_out: rotor_1, at: 5 s}}
  motor_2: {mtbf: 1000 h, effect: {engine_out: rotor_2, at: 5 s}}
  motor_3: {mtbf: 1000 h, effect: {engine_out: rotor_3, at: 5 s}}
  motor_4: {mtbf: 1000 h, effect: {engine_out: rotor_4, at: 5 s}}
  motor_5: {mtbf: 1000 h, effect: {engine_out: rotor_5, at: 5 s}}
  motor_6: {mtbf: 1000 h, effect: {engine_out: rotor_6, at: 5 s}}
duration: 20 h
depth: 2
model:
  name: flight
  aircraft:
    name: Hexacopter
    frame:
      layout: hexa
      spins: PPNNPN             # clockwise from the nose; P turns anticlockwise seen from above
      arm: 0.275 m
      diameter: 0.25 m
      thrust: 6.125 N
      torque_ratio: 0.1 m
      lag: 0.03 s
    battery: {energy: 55 Wh}
    mass:
      empty: 1.535 kg
      centre: {x: 0 m, y: 0 m, z: 0 m}
      inertia: {ixx: 0.0411 kg*m^2, iyy: 0.0478 kg*m^2, izz: 0.0599 kg*m^2}
  manoeuvre: {type: hover, altitude: 100 ft, duration: 30 s}
  detected_after: 0.2 s
require:
  - altitude_loss <= 10
  - drift <= 15
  - heading_held > 0            # without this line, a state that turns in its place is safe
