# A lift-plus-cruise air taxi. The example `air-taxi` says where its figures come from.
name: Air taxi
wing: {area: 186 ft2, span: 47.5 ft, taper: 0.47, thickness: 0.18, camber: 0.03, incidence: 2 deg, x: 10.3 ft, z: 3.9 ft}
tail: {area: 24.8 ft2, span: 10.33 ft, taper: 0.6, x: 28.3 ft, z: 3.4 ft}
fin: {area: 26.9 ft2, height: 4.975 ft, taper: 0.27, x: 24.5 ft}
fuselage: {length: 29.93 ft, width: 6.13 ft, height: 6.13 ft}
engines:
  - {name: pusher, type: electric, power: 450 hp, diameter: 9 ft, x: 31.94 ft, z: 3.2 ft}
rotors:                   # the inner four lean outwards
  rotor_1: {x: 5.07 ft, y: -18.75 ft, z: 2.13 ft, spin: ccw, diameter: 10 ft, power: 200 hp}
  rotor_2: {x: 4.63 ft, y: -8.45 ft, z: 2.44 ft, spin: cw, diameter: 10 ft, power: 200 hp, tilt: {right: -8 deg}}
  rotor_3: {x: 4.63 ft, y: 8.45 ft, z: 2.44 ft, spin: ccw, diameter: 10 ft, power: 200 hp, tilt: {right: 8 deg}}
  rotor_4: {x: 5.07 ft, y: 18.75 ft, z: 2.13 ft, spin: cw, diameter: 10 ft, power: 200 hp}
  rotor_5: {x: 19.2 ft, y: -18.75 ft, z: 4.41 ft, spin: cw, diameter: 10 ft, power: 200 hp}
  rotor_6: {x: 18.76 ft, y: -8.45 ft, z: 4.7 ft, spin: ccw, diameter: 10 ft, power: 200 hp, tilt: {right: -8 deg}}
  rotor_7: {x: 18.76 ft, y: 8.45 ft, z: 4.7 ft, spin: cw, diameter: 10 ft, power: 200 hp, tilt: {right: 8 deg}}
  rotor_8: {x: 19.2 ft, y: 18.75 ft, z: 4.41 ft, spin: ccw, diameter: 10 ft, power: 200 hp}
battery: {energy: 250 kWh}
mass:
  empty: 5849 lb
  centre: {x: 11.9 ft, z: 0 ft}
  inertia: {ixx: 13052 slug*ft2, iyy: 16661 slug*ft2, izz: 24735 slug*ft2}
manoeuvre: {altitude: 1000 ft, airspeed: 110 kt}
