# A model transcribed or estimated this, with no drawing at hand. No calibration factor is set.
# Tags: [S] read from the source named; [D] derived from sourced numbers; [M] recalled, not checked;
# [E] estimated from the type's shape.
# Geometry: suavecode/SUAVE regression/scripts/Vehicles/SIAI_Marchetti_S211.py and test_cnbeta.py, after Napolitano.
# Mass, inertia, condition: FGDATA/fgdata Aircraft-uiuc/Marchetti/aircraft.dat and doc.gnu-darwin.org/marchetti/linear.html (Roskam p. 494).
name: SIAI Marchetti S-211
wing: {area: 136, span: 26.3, taper: 0.441, sweep: 15.5, dihedral: -2, incidence: 2, twist: -3, thickness: 0.14, x: 13.5, z: 1.1}  # [S]; sweep [D]; dihedral, incidence, twist, thickness [M]
tail: {area: 36.46, span: 13.3, taper: 0.412, sweep: 14, x: 26.07, z: 2.4}  # [S]; sweep [D]
fin: {area: 22.33, height: 5.8, taper: 0.351, sweep: 34.4, x: 22.62, z: 2.9}  # [S] exposed; sweep [D]
fuselage: {length: 30.9, width: 5.9, height: 5.1}  # [S]; the width is over the intakes
aileron: {chord: 0.22, inboard: 0.6, outboard: 0.95}  # [E]
elevator: {chord: 0.33}  # [E]
rudder: {chord: 0.3}  # [E]
engines: [{type: jet, thrust: 2500, diameter: 1.6, x: 11}]  # thrust [S]; rest [E]
mass: {empty: 3400, fuel: 400, loads: {pilot: {mass: 200, x: 8}}, cg: 0.25, inertia: {ixx: 800, iyy: 4800, izz: 5200, ixz: 200}}  # total, cg, inertia [S]; split [E]
manoeuvre: {altitude: 25000 ft, airspeed: 248.5 kt}  # [D] Mach 0.6
