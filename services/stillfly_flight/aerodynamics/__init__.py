"""An aircraft's forces and moments, as coefficients.

Start at `terms`, which is their form. `estimate` makes a geometry into a `lattice_model`, from
`drag`, `interference`, `high_lift` and the fitted `constants`. `polar.solve` runs that in `avl`,
with each `correction`, and adds the `stall`; `power` adds the engines' effects. `derivatives` and
`bands` say what came out, and how sure it is. Derivatives are per radian.
"""
