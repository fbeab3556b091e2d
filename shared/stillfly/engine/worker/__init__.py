"""The side that takes tasks. It talks to the broker and computes nothing itself.

Start at `scheduler`, which pulls the tasks that it `offers` to serve. Each becomes a `job`, whose
`computation` runs in a child from the `pool`, in one of the CPU `slots`.
"""
