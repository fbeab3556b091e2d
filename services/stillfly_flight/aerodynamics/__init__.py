"""An aircraft's forces and moments, as coefficients.

Start at `terms`, which is their form. `estimate` makes a geometry into a `lattice_model`, from
`drag`, `interference` and `high_lift`. `polar.solve` runs that in `avl` and adds the `stall`,
and `power` adds the engines' effects. Derivatives are per radian.
"""
