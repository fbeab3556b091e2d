"""One state's flight in JSBSim.

Start at `plan`, which `script` writes out and `fly` flies to a `schedule`, watching for `loss` and
for `settling`. Where the linear gains fall short, `retuning` flies others.
"""
