# How do the air taxi's failures and its power change from the hover to the cruise?
kind: sweep
study: air-taxi
vary:
  model.manoeuvre:
    - {type: hover, duration: 30 s}
    - {type: transition, airspeed: 30 kt, duration: 30 s}
    - {type: transition, airspeed: 60 kt, duration: 30 s}
    - {type: level-cruise}
