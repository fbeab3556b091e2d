"""One state's flight in JSBSim.

Start at `plan`, which `script` writes out and `fly` flies, watching for `loss`. Where the linear
gains fall short, `retuning` flies others.
"""
