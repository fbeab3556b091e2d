"""How sure the verdicts are, given the inputs that a model declares uncertain.

A *copy* is the system with one true value of each such input, the same in all its states.
Start at `population`, which draws copies and finds their verdicts: in full through `trials`, or
for a costly model by `search`, which ranks them with `responses`. `doubts` says what decides each
doubtful state, and `fragile` warns of such states in a study that does not ask for `model_error`.
"""
