"""NATS JetStream, as the engine uses it.

Start at `bus`: the task queue and the key-value `store`s, which are `streams`, over one
`connection` and its `link`. `condition` says whether the broker can store. `embedded` and `keeper`
run a broker for a user who names none, with a `reserve` of disk space.
"""
