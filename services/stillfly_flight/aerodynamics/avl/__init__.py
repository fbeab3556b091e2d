"""AVL, the vortex lattice solver.

`writing` makes its input file, and `lattice` solves it.
"""
