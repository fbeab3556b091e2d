# A model transcribed or estimated this, with no drawing at hand. No calibration factor is set.
# Tags: [S] read from the source named; [D] derived from sourced numbers; [M] recalled, not checked;
# [E] estimated from the type's shape.
# Areas, spans, incidences, mass, inertia, power: FGDATA/fgdata Aircraft-uiuc/Pioneer/aircraft.dat, after Bray.
# The tail's arm comes from the ratio of Cm_de to CL_de there. The booms cannot be entered.
name: IAI Pioneer
wing: {area: 30.42, span: 16.9, incidence: 3, thickness: 0.15, camber: 0.04, x: 5.2, z: 0.6}  # [S]; section [M]; x, z [E]
tail: {area: 6.07, span: 6.07, incidence: -3, x: 13.3, z: 0.8}  # [S]; x [D]; z [E]
fin: {area: 2.17, height: 2.17, x: 13.3, y: 2.1, z: 0.2}  # [S], taken as each of the two; place [E]
fuselage: {length: 8.5, width: 1.3, height: 1.5}  # [E]
aileron: {chord: 0.2, inboard: 0.6, outboard: 0.97, limit: 20}  # limit [S]; rest [E]
elevator: {chord: 0.35, limit: 20}  # limit [S]; chord [E]
rudder: {chord: 0.35, limit: 20}  # limit [S]; chord [E]
engines: [{type: piston, power: 27 hp, diameter: 2.4, x: 8.6, z: 0.3}]  # power [S]; rest [E]
mass: {empty: 300, fuel: 60, loads: {payload: {mass: 60, x: 3}}, cg: 0.33, inertia: {ixx: 34.832, iyy: 67.08, izz: 82.22}}  # total, inertia [S]; cg, split [E]
manoeuvre: {altitude: 1000 ft, airspeed: 65 kt}  # [M] cruise
