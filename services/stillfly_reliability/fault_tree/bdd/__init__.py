"""Binary decision diagrams. They know events only by number.

Start at `construct`, which turns `logic` into a `diagram`; `cutsets`, `implicants` and
`importance` read it.
"""
