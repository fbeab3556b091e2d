# Stability and control derivatives of real aircraft, each in the clean flight of its geometry file.
#
# A model transcribed all of these from the public copy named under `read_from`. No original report
# was seen, and a value under `recalled` was not checked against any copy. Two sets for the Navion
# differ by 21 to 54 %, so trust patterns, and not single errors of under 20 %.
#
# Per radian, with rates as p b / 2V and q c / 2V. A positive elevator is trailing edge down, a
# positive aileron rolls right, and a positive rudder yaws left.

navion:
  original: >-
    Seckel & Morris, FAA-RD-71-6 (1971)
  read_from: >-
    Navion_aircraft.m, a public transcription
  kind: >-
    flight-derived, by the title of the report cited
  notes: >-
    The centre of gravity is from the geometry's source.
  chord_ft: 5.7
  derivatives:
    CL_alpha: 6.04
    Cm_alpha: -0.715
    Cm_q: -13.39
    Cm_alphadot: -4.91
    Cm_de: -1.42
    CY_beta: -0.61
    Cl_beta: -0.067
    Cn_beta: 0.086
    Cl_p: -0.46
    Cn_r: -0.088
    Cl_r: 0.069
    Cn_p: -0.038
    Cl_da: 0.152
    Cn_da: -0.0047
    Cn_dr: -0.075

cessna-182:
  original: >-
    Roskam, Airplane Flight Dynamics and Automatic Flight Controls I (1995), pp. 480-482
  read_from: >-
    JSBSim-Team/jsbsim@0b688c8 aircraft/c182/c182.xml (alpha = 0 rows); CL_alpha and Cl_da from a
    public transcription
  kind: >-
    textbook table; method not stated
  recalled: [Cm_de, cg]
  chord_ft: 4.9
  derivatives:
    CL_alpha: 4.41
    Cm_alpha: -0.613
    Cm_q: -12.4
    Cm_alphadot: -7.27
    Cm_de: -1.122
    CY_beta: -0.393
    Cl_beta: -0.0923
    Cn_beta: 0.0587
    Cl_p: -0.484
    Cn_r: -0.0937
    Cl_r: 0.0798
    Cn_p: -0.0278
    Cl_da: 0.229
    Cn_da: -0.0216
    Cn_dr: -0.0645
    CY_p: -0.075
    CY_r: 0.214

cessna-310:
  original: >-
    Roskam, Airplane Flight Dynamics and Automatic Flight Controls I (1995), pp. 487-489
  read_from: >-
    FGDATA/fgdata@0508a7a Aircraft-uiuc/Cessna310/aircraft.dat
  kind: >-
    textbook table; method not stated
  notes: >-
    Has tip tanks.
  chord_ft: 4.79
  derivatives:
    CL_alpha: 4.58
    Cm_alpha: -0.137
    Cm_q: -26.3
    Cm_alphadot: -12.7
    Cm_de: -2.26
    CY_beta: -0.698
    Cl_beta: -0.1096
    Cn_beta: 0.1444
    Cl_p: -0.551
    Cn_r: -0.1495
    Cl_r: 0.0729
    Cn_p: -0.0257
    Cl_da: 0.172
    Cn_da: -0.0168
    Cn_dr: -0.1152
    CY_p: -0.141
    CY_r: 0.355

beech-99:
  original: >-
    Roskam, Airplane Flight Dynamics and Automatic Flight Controls I (1995), pp. 508-510
  read_from: >-
    SaeedGhazi/https-gitlab.com-ssqatc-fgdata@82b9d18 Aircraft-uiuc/models/beech99/linear.html
  kind: >-
    textbook table; method not stated
  notes: >-
    Flight data exist in NASA TM-72863, not read here.
  chord_ft: 6.5
  derivatives:
    CL_alpha: 5.48
    Cm_alpha: -1.89
    Cm_q: -34
    Cm_alphadot: -9.1
    Cm_de: -2.0
    CY_beta: -0.59
    Cl_beta: -0.13
    Cn_beta: 0.08
    Cl_p: -0.5
    Cn_r: -0.197
    Cl_r: 0.14
    Cn_p: 0.019
    Cl_da: 0.156
    Cn_da: -0.0012
    Cn_dr: -0.0772
    CY_p: -0.19
    CY_r: 0.39

twin-otter:
  original: >-
    UIUC Smart Icing Systems model, after Ratvasky & Ranaudo, AIAA 93-0398
  read_from: >-
    FGDATA/fgdata@0508a7a Aircraft-uiuc/TwinOtter/aircraft.dat
  kind: >-
    simulator model after flight test; lateral values are rounded to one or two digits
  notes: >-
    CL_alpha is -CZ_alpha. The source gives no speed, altitude or cg: those are estimates.
  chord_ft: 6.5
  body_axes: true
  Cm_q_includes_alphadot: true
  derivatives:
    CL_alpha: 5.66
    Cm_alpha: -1.31
    Cm_q: -34.2
    Cm_de: -1.74
    CY_beta: -0.6
    Cl_beta: -0.08
    Cn_beta: 0.1
    Cl_p: -0.5
    Cn_r: -0.18
    Cl_r: 0.06
    Cn_p: -0.06
    Cl_da: 0.15
    Cn_da: 0.001
    Cn_dr: -0.125
    CY_p: -0.2
    CY_r: 0.4

learjet-24:
  original: >-
    Roskam, Airplane Flight Dynamics and Automatic Flight Controls I (1995), pp. 522-524
  read_from: >-
    FGDATA/fgdata@0508a7a Aircraft-uiuc/Learjet24/aircraft.dat
  kind: >-
    textbook table; method not stated
  notes: >-
    Has tip tanks.
  recalled: [cg]
  chord_ft: 7
  derivatives:
    CL_alpha: 5.84
    Cm_alpha: -0.64
    Cm_q: -15.5
    Cm_alphadot: -6.7
    Cm_de: -1.24
    CY_beta: -0.73
    Cl_beta: -0.11
    Cn_beta: 0.127
    Cl_p: -0.45
    Cn_r: -0.2
    Cl_r: 0.16
    Cn_p: -0.008
    Cl_da: 0.178
    Cn_da: -0.02
    Cn_dr: -0.074
    CY_p: 0
    CY_r: 0.4

s-211:
  original: >-
    Roskam, Airplane Flight Dynamics and Automatic Flight Controls I (1995), pp. 494-496
  read_from: >-
    FGDATA/fgdata@0508a7a Aircraft-uiuc/Marchetti/aircraft.dat
  kind: >-
    textbook table; method not stated
  chord_ft: 5.4
  derivatives:
    CL_alpha: 5.5
    Cm_alpha: -0.24
    Cm_q: -17.7
    Cm_alphadot: -9.6
    Cm_de: -0.88
    CY_beta: -1.0
    Cl_beta: -0.11
    Cn_beta: 0.17
    Cl_p: -0.39
    Cn_r: -0.26
    Cl_r: 0.28
    Cn_p: 0.09
    Cl_da: 0.1
    Cn_da: -0.003
    Cn_dr: -0.12
    CY_p: -0.14
    CY_r: 0.61

boeing-747:
  original: >-
    Roskam I, app. B; from Heffley & Jewell, NASA CR-2144 (that link recalled, not checked)
  read_from: >-
    Boeing747_cruiseLow_aircraft.m
  kind: >-
    manufacturer's simulator data, flexible aircraft
  notes: >-
    Cl_da 0.013 and Cn_da 0.0018 are for the inboard ailerons alone, so they are left out. CY_p
    and CY_r are printed as 0, which stands for no data.
  chord_ft: 27.3
  derivatives:
    CL_alpha: 4.4
    Cm_alpha: -1.0
    Cm_q: -20.5
    Cm_alphadot: -4.0
    Cm_de: -1.3
    CY_beta: -0.9
    Cl_beta: -0.16
    Cn_beta: 0.16
    Cl_p: -0.34
    Cn_r: -0.28
    Cl_r: 0.13
    Cn_p: -0.026
    Cn_dr: -0.1

gtm-t2:
  original: >-
    NASA Langley GTM T-2 aerodynamic database v0.2
  read_from: >-
    nasa/GTM_DesignSim@9717143 gtm_design/config/T2_polynomial_aerodatabase.mat, differenced at
    alpha 4 deg
  kind: >-
    polynomial fit of wind-tunnel data (static and forced oscillation); first-hand NASA file
  chord_ft: 0.9153
  body_axes: true
  Cm_q_includes_alphadot: true
  derivatives:
    CL_alpha: 4.8393
    Cm_alpha: -1.6331
    Cm_q: -41.6279
    Cm_de: -1.8451
    CY_beta: -1.0107
    Cl_beta: -0.1414
    Cn_beta: 0.2168
    Cl_p: -0.3637
    Cn_r: -0.3659
    Cl_r: 0.124
    Cn_p: -0.0384
    Cl_da: 0.078
    Cn_da: 0.0019
    Cn_dr: -0.1694
    CY_p: 0.0497
    CY_r: 0.8528

cessna-172:
  original: >-
    Peden's model for FlightGear, in part after Roskam's Cessna 182
  read_from: >-
    FGDATA/fgdata@0508a7a Aircraft-uiuc/Cessna172/aircraft.dat
  kind: >-
    simulator model
  notes: >-
    Cm_alpha is left out, since no centre of gravity is given. It is not independent of the Cessna
    182. Cn_da is left out, since its sign is unclear.
  chord_ft: 4.9
  derivatives:
    CL_alpha: 5.143
    Cm_q: -12.4
    Cm_alphadot: -5.2
    Cm_de: -1.28
    CY_beta: -0.31
    Cl_beta: -0.089
    Cn_beta: 0.065
    Cl_p: -0.47
    Cn_r: -0.099
    Cl_r: 0.096
    Cn_p: -0.03
    Cl_da: 0.178
    Cn_dr: -0.0657
    CY_p: -0.037
    CY_r: 0.21

pioneer:
  original: >-
    Bray, A Wind Tunnel Investigation of the Pioneer Remotely Piloted Vehicle (1991)
  read_from: >-
    FGDATA/fgdata@0508a7a Aircraft-uiuc/Pioneer/aircraft.dat
  kind: >-
    wind tunnel, by the copy's account; the method for rate derivatives is not stated
  notes: >-
    Cm_alpha is left out, since no centre of gravity is given. It has twin booms and twin fins.
  chord_ft: 1.8
  derivatives:
    CL_alpha: 4.78
    Cm_q: -36.6
    Cm_alphadot: -11.0
    Cm_de: -1.76
    CY_beta: -0.819
    Cl_beta: -0.023
    Cn_beta: 0.109
    Cl_p: -0.45
    Cn_r: -0.2
    Cl_r: 0.265
    Cn_p: -0.11
    Cl_da: 0.161
    Cn_da: -0.02
    Cn_dr: -0.0917
