"""A note in each file that Stillfly exports, which says what aircraft it was made from.

Neither AVL's format nor a bare JSBSim file can say all that a flight needs: which forces are
engines, how fast an actuator is, what a fuselage adds. The note holds the keys of the aircraft,
and is checked like any user's keys when the file is read back.
"""

import hashlib
import json
import re
from typing import Any
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

from stillfly.errors import InputError
from stillfly_flight.formats.lines import lines_of

MARK = "made-by-stillfly:"
MANOEUVRE = ("altitude", "airspeed", "flaps", "gear")
# AVL reads no further along a line.
_WIDTH = 200


def sign_avl(text: str, note: dict[str, Any]) -> str:
    whole = json.dumps(note | {"lattice": fingerprint(text)})
    parts = (whole[at : at + _WIDTH] for at in range(0, len(whole), _WIDTH))
    return text + "".join(f"#{MARK}{part}|\n" for part in parts)


def note_of_avl(text: str, file: str) -> dict[str, Any] | None:
    return _parse("".join(re.findall(rf"(?m)^#{MARK}(.*)\|\s*$", text)), file)


def fingerprint(text: str) -> str:
    """Of what AVL reads, whatever its spacing and comments."""
    words = " ".join(word for line in lines_of(text, "") for word in line.text.split())
    return hashlib.sha256(words.encode(errors="replace")).hexdigest()[:16]


def sign_jsbsim(xml: str, note: dict[str, Any]) -> str:
    added = f"<description>{MARK}{escape(json.dumps(note))}</description>"
    return xml.replace("</fileheader>", f"{added}</fileheader>", 1)


def note_of_jsbsim(root: Element, file: str) -> dict[str, Any] | None:
    texts = (each.text or "" for each in root.iterfind("fileheader/description"))
    return _parse(next((t.removeprefix(MARK) for t in texts if t.startswith(MARK)), ""), file)


def manoeuvre_of(note: dict[str, Any]) -> dict[str, Any]:
    """The flight for which a JSBSim file's tables were made."""
    flown = note.get("manoeuvre")
    return {key: flown[key] for key in MANOEUVRE if isinstance(flown, dict) and key in flown}


def strip_additions(root: Element) -> None:
    """Take the loops and the failures out of an exported flight, which leaves the aircraft."""
    if root.find("system[@name='stillfly']") is None:
        return
    for parent in list(root.iter()):
        for child in list(parent):
            if re.match(r"stillfly($|[-/])", child.get("name", "")):
                parent.remove(child)


def _parse(text: str, file: str) -> dict[str, Any] | None:
    if not text:
        return None
    try:
        note = json.loads(text)
    except (ValueError, RecursionError):
        note = None
    if not isinstance(note, dict) or not isinstance(note.get("aircraft"), dict):
        raise InputError(f"its note '{MARK}' is damaged; export it again", file=file)
    return note
