# A model transcribed or estimated this, with no drawing at hand. No calibration factor is set.
# Tags: [S] read from the source named; [D] derived from sourced numbers; [M] recalled, not checked;
# [E] estimated from the type's shape.
# Area, span, wing position, engines, mass, inertia: nasa/GTM_DesignSim@9717143 gtm_design/config/AC_baseparams_T2.m.
# Everything else is 5.5 % of Boeing 757-200 figures recalled, not checked [M]. The cg is put on the data's moment reference.
name: NASA GTM T-2
wing: {area: 5.9018, span: 6.8488, taper: 0.24, sweep: 25, dihedral: 5, incidence: 2, twist: -3, camber: 0.01, x: 3.063, z: -0.2, mass: 8}  # area, span [S]; x [D]; rest [M]/[E]
tail: {area: 1.64, span: 2.745, taper: 0.33, sweep: 30, dihedral: 7, x: 7.081, z: 0.15, mass: 1.2}  # [M], arm 3.59 ft
fin: {area: 1.119, height: 1.323, taper: 0.35, sweep: 40, x: 6.686, z: 0.3, mass: 0.8}  # [M] exposed, arm 3.42 ft
fuselage: {length: 8.48, width: 0.678, height: 0.724, mass: 12}  # [M]
aileron: {chord: 0.24, inboard: 0.76, outboard: 0.95, lag: 0.03, rate: 300}  # [E]
elevator: {chord: 0.3, lag: 0.03, rate: 300}  # [E]
rudder: {chord: 0.33, limit: 30, lag: 0.03, rate: 300}  # [E]
engines: [{type: jet, thrust: 16, diameter: 0.36, x: 3.2, y: 1.183, z: -0.4, nacelle_length: 0.9, nacelle_diameter: 0.45, mass: 3}]  # y [S]; z [D]; rest [E]
mass: {empty: 46.27, fuel: 11.48, cg: 0.25, inertia: {ixx: 1.221, iyy: 4.655, izz: 5.587, ixz: 0.274}}  # [S]; part masses [E]
manoeuvre: {altitude: 1000 ft, airspeed: 87 kt}  # [D] CL of the tunnel data at 4 deg
