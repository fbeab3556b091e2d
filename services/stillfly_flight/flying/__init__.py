"""One state's flight in JSBSim.

Start at `plan`, which tunes a state's `laws`. `script` and `law_events` write it out, and `fly`
flies it to a `schedule`, watching for `loss` and for `settling`. Where the linear gains fall short,
`retuning` flies others.

On rotors, start at `rotor_plan`, which `rotor_flight` flies.
"""
