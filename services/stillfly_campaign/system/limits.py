"""The stated limits on the size of a study."""

from __future__ import annotations

from stillfly.errors import InputError
from stillfly.studies.model import Model

MAX_INDEPENDENT_STATES = 2**21
MAX_CHAIN_STATES = 2**18
# For a model that is called once a state.
MAX_SIMULATED_STATES = 2**16
MAX_CAMPAIGN_STATES = 2**16
MAX_DURATION_H = 1e9


def state_limit(model: Model, independent: bool) -> int:
    if not model.vectorised:
        return MAX_SIMULATED_STATES
    return MAX_INDEPENDENT_STATES if independent else MAX_CHAIN_STATES


def refuse_too_many(count: int, limit: int, options: str, *, exact: bool = True) -> None:
    if count > limit:
        # An integer this long cannot be formatted as a float.
        shown = f"{count:,}" if count < 10**15 else f"1e{len(str(count)) - 1}"
        raise too_many(shown if exact and count < 10**15 else f"at least {shown}", limit, options)


def too_many(count: str, limit: int, options: str) -> InputError:
    return InputError(
        f"these have {count} states, and the limit for such a study is {limit:,}; "
        f"reduce them with {options}",
        ("components",),
    )
