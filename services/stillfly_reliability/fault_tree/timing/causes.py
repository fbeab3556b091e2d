"""A tree's basic events, as a study that takes a rate from it sees them."""

from __future__ import annotations

from collections.abc import Collection

from stillfly.parts.causes import Cause
from stillfly_reliability.fault_tree.design import Design
from stillfly_reliability.fault_tree.probability.laws import Failing
from stillfly_reliability.fault_tree.spec.gates import Gate
from stillfly_reliability.fault_tree.spec.likelihood import Account


def causes(design: Design) -> dict[str, Cause]:
    found, used = {}, design.used_parts
    for name, part in used.items():
        if part.evidence is not None:
            found[name] = _cause(design, part.given.accounts(design.exposure, part.place), 1.0)
    for name in dict.fromkeys(design.group_of[n] for n in used if n in design.group_of):
        group = design.groups[name]
        accounts = group.given.accounts(design.exposure, ("common_cause", name))
        for event, members in group.sets(name).items():
            if used.keys() & set(members):
                found[event] = _cause(design, accounts, float(group.shares[len(members)]))
    return found


def _cause(design: Design, accounts: list[Account], share: float) -> Cause:
    laws = [account.law for account in accounts]
    hours = design.exposure.scope.mission_time_h
    exposed = [law.at_risk / hours if isinstance(law, Failing) else 1.0 for law in laws]
    # A rate is the same in trees of any duration, and a probability is not.
    terms = [
        (
            [f"{share * x:.9g}" for x in (*each.body.low, *each.body.high)],
            f"{each.weight:.9g}",
            each.law.definition if each.law.timed else hours,
        )
        for each in accounts
    ]
    return Cause(
        repr((terms, [f"{each:.9g}" for each in exposed])),
        timed=any(law.timed for law in laws),
        ages=any(law.ages for law in laws),
        repaired=any(law.repair_rate > 0 for law in laws),
        once=not all(law.timed for law in laws) or set(exposed) != {1.0},
    )


def suffices(design: Design, cause: str) -> bool:
    """Whether the top occurs with this event whatever the others do, and not with none."""
    alone = dict.fromkeys(design.parts) | dict.fromkeys(_parts(design, [cause]), True)
    return _top(design, alone) is True and not _top(design, dict.fromkeys(design.parts, False))


def may_suffice(design: Design, causes: Collection[str]) -> bool:
    """False only if the top cannot occur without an event other than these."""
    events = dict.fromkeys(design.parts, False) | dict.fromkeys(_parts(design, causes))
    return _top(design, events) is not False


def _parts(design: Design, causes: Collection[str]) -> list[str]:
    """The parts that these events fail."""
    sets = {e: s for name, group in design.groups.items() for e, s in group.sets(name).items()}
    return [part for cause in causes for part in sets.get(cause, (cause,))]


def _top(design: Design, events: dict[str, bool | None]) -> bool | None:
    """The top in three-valued logic, where None is unknown."""
    known = {**events, **design.houses}

    def value(item: str | bool | Gate) -> bool | None:
        if not isinstance(item, Gate):
            return item if isinstance(item, bool) else known[item]
        operator, items = item.unfolded()
        inputs = [value(each) for each in items]
        true, unknown = inputs.count(True), inputs.count(None)
        if operator == "xor":
            return None if unknown else true % 2 == 1
        needed = item.atleast or (len(inputs) if operator in ("and", "nand") else 1)
        if true < needed <= true + unknown:
            return None
        return (true >= needed) != (operator in ("not", "nand", "nor"))

    for name in design.used:
        if name in design.gates:
            known[name] = value(design.gates[name])
    return known[design.top]
