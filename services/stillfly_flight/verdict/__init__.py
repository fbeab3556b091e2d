"""What a flight shows.

Start at `proof`, which flies on until `judgement` can rule on the manoeuvre's `aims` and the
aircraft's `limits`. `outputs` are what a study's requirements judge. `diagnosis` says why a flight
fell short, `warnings` what to be wary of, and `tables` and `figures` let an engineer check both.

On rotors, start at `rotor_proof`; `rotor_results` and `frame_figures` show what it found.
"""
