"""From states to verdicts.

Start at `evaluator`, which runs the model; `verdicts` holds its outputs to the requirements.
`exploration` finds a chain's states, and `uncertainty` carries uncertain rates to bounds.
"""
