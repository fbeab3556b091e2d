"""An event that stands in several of a study's fault trees is one event: a common cause."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

from stillfly.errors import InputError
from stillfly_campaign.markov.system import ANY_BETTER_LEVEL, Event, Move
from stillfly_campaign.system.rates import GivenRate
from stillfly_campaign.system.study_rates import StudyRate

Pair = tuple[Event, GivenRate]

_OWN = "If each has one of its own, list in `shared` the events that are shared: `shared: []`"


@dataclass
class Sharing:
    """Takes each shared event out of the trees in `pairs`, and appends it as a common cause."""

    pairs: list[Pair]
    names: Collection[str]
    notes: list[str] = field(default_factory=list)

    def join(self) -> None:
        holders = defaultdict(list)
        for index, name in self._events():
            holders[name].append(index)
        copied, joined = [], []
        for name, found in holders.items():
            self._refuse_component(name, found)
            if len(found) > 1 and self._are_copies(found):
                copied += [self.pairs[index][0].owner for index in found]
            elif len(found) > 1:
                self._share(name, found)
                joined.append(name)
        if joined:
            self.notes.append(
                f"Several trees hold {_some(joined)}, so each is one event, common to them."
            )
        if copied:
            self.notes.append(
                f"The trees of {_some(copied)} are alike, so they count as independent copies. If "
                "an event in them is one part, such as a bus, say so: `shared: [bus]`."
            )

        self._note_shared_components()

    def _note_shared_components(self) -> None:
        """Warn of the names that recur where they cannot be joined: in any study but a tree."""
        studies = [
            (event.owner, given.value)
            for event, given in self.pairs
            if isinstance(given.value, StudyRate) and not given.only
        ]
        unjoined = [
            (owner, name) for owner, rate in studies if not rate.tree for name in rate.parts()
        ]
        counts = Counter(name for _, rate in studies for name in rate.parts())
        advice = "A part that they share must be a component or a common cause here."
        if twice := [name for _, name in unjoined if counts[name] > 1]:
            self.notes.append(
                f"Several inner studies have {_some(twice)}, which count as independent copies. "
                f"{advice}"
            )
        if here := [name for owner, name in unjoined if name in self.names and name != owner]:
            self.notes.append(
                f"This study and an inner one both have {_some(here)}, which count as independent "
                f"copies. {advice}"
            )

    def _events(self) -> Iterator[tuple[int, str]]:
        for index, (event, given) in enumerate(self.pairs):
            if isinstance(rate := given.value, StudyRate) and rate.tree and not event.repair:
                names = rate.tree.causes() if rate.shared is None else dict.fromkeys(rate.shared)
                yield from ((index, name) for name in names)

    def _are_copies(self, found: list[int]) -> bool:
        rates = [self.pairs[index][1].value for index in found]
        logic = [[rate.study.get(key) for key in ("top", "gates", "cut_sets")] for rate in rates]
        events = [rate.tree.causes().keys() for rate in rates]
        alike = all(each == logic[0] for each in logic) and all(e == events[0] for e in events)
        return alike and not any(rate.shared for rate in rates)

    def _refuse_component(self, name: str, found: list[int]) -> None:
        if name in self.names and all(self.pairs[index][0].owner != name for index in found):
            event, given = self.pairs[found[0]]
            raise InputError(
                f"{name!r} is an event in this tree, and can fail in the study too. If they are "
                "one part, take it out of the tree and write a common cause that fails "
                f"{event.owner!r} as well. {_OWN}",
                given.path,
            )

    def _share(self, name: str, found: list[int]) -> None:
        pairs = [self.pairs[index] for index in found]
        first = pairs[0][1]
        where = f"the event {name!r} stands in the trees of {_some([e.owner for e, _ in pairs])}"
        targets: dict[int, int] = {}
        for index, (event, given) in zip(found, pairs, strict=True):
            tree = given.value.tree
            if tree.causes()[name].definition != first.value.tree.causes()[name].definition:
                message = f"{where}, but not with the same data; make them the same. {_OWN}"
                raise InputError(message, given.path)
            if not tree.suffices(name) or event.factor or event.moves[0].source > 0:
                raise InputError(
                    f"{where}, and does not fail {event.owner!r} by itself, so no rate for each "
                    f"can stand for them. Make {name!r} and the events that act with it "
                    f"components, and combine them in the model. {_OWN}",
                    given.path,
                )
            for move in event.moves:
                targets[move.component] = max(move.target, targets.get(move.component, 0))
            self.pairs[index] = event, replace(given, without=(*given.without, name))
        moves = tuple(Move(each, ANY_BETTER_LEVEL, level) for each, level in targets.items())
        # Where one tree's rate is an interval, the event's is.
        first = next((given for _, given in pairs if given.is_uncertain), first)
        self.pairs.append((Event(name, moves), GivenRate(first.value, first.path, only=name)))


def _some(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return f"{', '.join(names[:8])}{', ...' if names[8:] else ''}"
