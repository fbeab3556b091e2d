"""A file's entries for engines, expanded into named engines."""

from __future__ import annotations

from collections.abc import Sequence

from stillfly_flight.geometry.parts import Engine

_NAMES_BY_COUNT = {1: [""], 2: ["_inner", "_outer"], 3: ["_inner", "_middle", "_outer"]}


def numbered_engines(entries: Sequence[Engine]) -> list[tuple[int, Engine]]:
    """Every engine from left to right, with the place of its entry in the file."""
    found = list(enumerate(entries))
    found += [(i, e.model_copy(update={"y": -e.y})) for i, e in found if e.mirrored and e.y != 0]
    return sorted(found, key=lambda each: (each[1].y, each[1].x, each[1].z))


def installed_engines(entries: Sequence[Engine]) -> list[Engine]:
    """Every engine, with each pair split in two, from left to right."""
    return [engine for _, engine in numbered_engines(entries)]


def engine_names(entries: Sequence[Engine]) -> list[str]:
    """From left to right. Those with no `name` are such as `left_outer` and `left_inner`."""
    engines = installed_engines(entries)
    places = [engine.y for engine in engines if engine.name is None]

    def side(name: str, count: int) -> list[str]:
        numbered = [f"_{number + 1}" for number in range(count)]
        worded = count == 1 or (name != "centre" and count in _NAMES_BY_COUNT)
        return [name + ending for ending in (_NAMES_BY_COUNT[count] if worded else numbered)]

    def given(engine: Engine) -> str:
        pair = "" if not (engine.mirrored and engine.y) else "left_" if engine.y < 0 else "right_"
        return f"{pair}{engine.name}"

    left, right = sum(y < 0 for y in places), sum(y > 0 for y in places)
    usual = iter(side("left", left)[::-1] + side("centre", places.count(0)) + side("right", right))
    return [given(engine) if engine.name else next(usual) for engine in engines]
