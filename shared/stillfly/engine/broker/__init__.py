"""NATS JetStream, as the engine uses it.

Start at `bus`: the task queue and the key-value `store`s, over one `connection`. `embedded` and
`keeper` run a broker for a user who names none.
"""
