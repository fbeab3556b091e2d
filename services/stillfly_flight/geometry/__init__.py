"""An aircraft's shape, as its geometry file gives it.

Start at `layout`, which joins the `parts` and checks that they fit. Positions are in ft: x aft of
the nose, y to the right, and z above the fuselage's centreline.
"""
