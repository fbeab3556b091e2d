"""A geometry's forces and moments, as coefficients.

Start at `polar.solve`: the lattice of `avl`, plus `drag` and `interference`, in the form that
`terms` defines. Derivatives are per radian.
"""
