"""What a study and a model are, and how a study is loaded.

Start at `study` and `model`, whose docstrings are the contract. A running study asks its `context`
for a model's verdict on `states`, and gives an `outcome`. `loader` turns a file into a valid study,
through `files`, `resolution` and `overrides`. `versions` names the code that a result came from.
"""
