"""Names, labels and the frame of an Open-PSA file."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

_IDENTIFIER = re.compile(r"[A-Za-z_]\w*(-\w+)*", re.ASCII)
_NOT_XML = re.compile("[^\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def identifiers(names: Iterable[str]) -> dict[str, str]:
    """A distinct name that the format allows for each; one that it allows already is kept."""
    given = list(dict.fromkeys(names))
    found = {name: name for name in given if _IDENTIFIER.fullmatch(name)}
    taken, numbers = set(found), itertools.count(2)
    for name in given:
        if name not in found:
            stem = re.sub(r"^(?=\d)|\W", "_", name, flags=re.ASCII) or "_"
            found[name] = stem
            while found[name] in taken:
                found[name] = f"{stem}_{next(numbers)}"
            taken.add(found[name])
    return found


def add_label(parent: Element, text: str | None) -> None:
    if plain := " ".join(_NOT_XML.sub(" ", text or "").split()):
        SubElement(parent, "label").text = plain


def document(root: Element) -> str:
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
