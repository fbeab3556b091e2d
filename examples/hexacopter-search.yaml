# Which spin order, cant and thrust lose a hexacopter least availability for its mass?
#
# The empty mass is estimated, so stronger motors weigh more. Every figure is assumed.
kind: optimize
study:
  kind: multistate
  components:
    motor_1: {mtbf: 1000 h, effect: {engine_out: rotor_1, at: 5 s}}
    motor_2: {mtbf: 1000 h, effect: {engine_out: rotor_2, at: 5 s}}
    motor_3: {mtbf: 1000 h, effect: {engine_out: rotor_3, at: 5 s}}
    motor_4: {mtbf: 1000 h, effect: {engine_out: rotor_4, at: 5 s}}
    motor_5: {mtbf: 1000 h, effect: {engine_out: rotor_5, at: 5 s}}
    motor_6: {mtbf: 1000 h, effect: {engine_out: rotor_6, at: 5 s}}
  duration: 2 h
  depth: 1
  model:
    name: flight
    aircraft:
      name: Survey hexacopter
      frame: {layout: hexa, spins: PNPNPN, arm: 0.45 m, diameter: 0.38 m, thrust: 20 N, cant: 0 deg}
      battery: {energy: 220 Wh}
      mass:
        loads:
          camera: {mass: 1.5 kg, x: 0 m, z: -0.1 m}
    manoeuvre: {type: hover, altitude: 100 ft, duration: 20 s}
    detected_after: 0.2 s
  require:
    - altitude_loss <= 10
    - heading_held > 0
vary:
  model.aircraft.frame.spins: [PNPNPN, PPNNPN]
  model.aircraft.frame.cant: {low: -25 deg, high: 25 deg}
  model.aircraft.frame.thrust: {low: 12 N, high: 30 N}
derive:
  thrust_margin: 1/nominal_hover_effort
minimize: [unavailability, nominal_weight]
method: nsga2
population: 12
generations: 5
