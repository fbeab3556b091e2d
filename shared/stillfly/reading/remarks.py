"""Telling a table's columns of remarks from its misspelt ones."""

import difflib
import re
from collections.abc import Iterable

_REMARK = re.compile(
    r"(?<![a-z])(remark|note|comment|description|observation|source|reference|rationale)s?[^a-z]*$"
)
# How alike two names must be for one to be taken as a misspelling of the other.
_LIKENESS = 0.75


def names_remarks(heading: str) -> bool:
    """Whether a heading such as `Notes` or `Pilot's comments` announces free text."""
    return not is_path(heading) and _REMARK.search(heading.casefold()) is not None


def is_path(heading: str) -> bool:
    return re.search(r"\w\.\w", heading) is not None


def resembled(heading: str, known: Iterable[str]) -> str | None:
    """The known name of which a heading may be a misspelling."""
    names = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(heading[:200].casefold(), names, n=1, cutoff=_LIKENESS)
    return names[near[0]] if near else None
