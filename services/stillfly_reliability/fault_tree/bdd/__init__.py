"""Binary decision diagrams. They know events only by number.

Start at `construct`, which turns `logic` into a `diagram` in one of the variable `orders`, or into
`bounds` if none fits. `cutsets`, `implicants` and `importance` read the diagram.
"""
