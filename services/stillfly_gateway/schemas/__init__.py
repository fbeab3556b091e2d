"""The documents in schemas/, made from the code: `python -m stillfly_gateway.schemas`.

Start at `__main__`.
"""
