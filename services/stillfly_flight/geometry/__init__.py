"""An aircraft's shape, as its geometry file gives it.

Start at `description`, which has the keys. `surfaces` and `effectors` expand them into lifting
surfaces and what moves, and `layout.Geometry` checks that they fit. Positions are in ft: x aft of
the nose, y to the right, and z above the fuselage's centreline.

`rotors` and `multirotor` have the keys of rotors, which `discs` and `rating` expand.
"""
