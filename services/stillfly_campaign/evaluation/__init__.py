"""From states to verdicts.

Start at `evaluator`, which runs the model; `verdicts` holds its outputs to the requirements.
`cases` says which states are one to the model.
`exploration` finds a chain's states, and `uncertainty` carries uncertain rates to bounds.
`axes` are the settings along which a search runs a study.
`model_error` says how sure the verdicts are.
"""
