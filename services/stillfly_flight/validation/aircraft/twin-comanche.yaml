# A model transcribed or estimated this, with no drawing at hand. No calibration factor is set.
# Tags: [S] read from the source named; [D] derived from sourced numbers; [M] recalled, not checked;
# [E] estimated from the type's shape.
# Wing and control limits: NASA TN D-4983, as quoted in the header of JSBSim aircraft/c310/c310.xml. Weight, length: comancheflyer.com, aerocorner.com. Performance only.
name: Twin Comanche
wing: {area: 178, span: 35.98, taper: 0.51, sweep: -2.5, dihedral: 5, incidence: 2, thickness: 0.15, x: 6.3, z: -1.2}  # [S]; taper, sweep [M]; x, z [E]
tail: {area: 32.5, span: 12.5, taper: 0.515, sweep: 8, x: 20.7, z: 0.7}  # [M]; x, z [E]; really all-moving
fin: {area: 14.6, height: 4.7, taper: 0.45, sweep: 30, x: 19.8, z: 0.9}  # area [M]; rest [E]
fuselage: {length: 24.2, width: 3.94, height: 4.1}  # width [S]; rest [E]
aileron: {chord: 0.27, inboard: 0.59, outboard: 0.95, limit: 16}  # limit [S]; rest [E]
elevator: {chord: 0.6}  # the largest allowed, for a stabilator
rudder: {chord: 0.37, limit: 27}  # limit [S]; chord [M]
engines: [{type: piston, power: 160 hp, diameter: 6, x: 2.3, y: 5.6, z: -0.4, nacelle_length: 8, nacelle_diameter: 2.2}]  # power [S]; y, diameter [M]; rest [E]
mass: {empty: 2210, fuel: 540, loads: {people: {mass: 850, x: 8.5}}, cg: 0.2}  # [S]; cg [E]
manoeuvre: {altitude: 1000 ft, airspeed: 91 kt}  # Vyse [M]
