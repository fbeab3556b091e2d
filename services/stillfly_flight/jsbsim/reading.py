"""Turn a JSBSim aircraft's files into one document that can reach nothing outside itself.

JSBSim follows `file` attributes anywhere on the disk, and opens the sockets and files that an
aircraft's `<input>` and `<output>` directives name. So it never sees a user's files: they are
merged here, the directives are dropped, and only the merged text is loaded.
"""

import re
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, Self
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring
from pydantic import Field, model_validator

from stillfly.errors import InputError, quote, suggest
from stillfly.language.spec import Spec
from stillfly.reading.text import read_bytes
from stillfly_flight.formats import exports
from stillfly_flight.formats.unreadable import check_kind
from stillfly_flight.spec.properties import FORBIDDEN_PROPERTY
from stillfly_flight.spec.quantities import Text

if TYPE_CHECKING:
    from stillfly.studies.files import Source

MAX_BYTES = 8_000_000
MAX_FILES = 200
MAX_DEPTH = 100

_CONSTANT = re.compile(r"""<!ENTITY\s+([\w.-]{1,60})\s+["']([\w.+ -]{0,40})["']\s*>""")

# For each element that can name a file: the aircraft's sub-folders, then JSBSim's own library.
_ENGINE_FOLDERS = (("", "Engines", "engines", "Engine", "engine"), "engine")
_SYSTEM_FOLDERS = (("", "Systems", "systems"), "systems")
_FOLDERS = {
    "engine": _ENGINE_FOLDERS,
    "thruster": _ENGINE_FOLDERS,
    "system": _SYSTEM_FOLDERS,
    "autopilot": _SYSTEM_FOLDERS,
    "flight_control": _SYSTEM_FOLDERS,
}

Reader = Callable[[str], str | None]
"""Gives the text at a path inside the aircraft's folder, or None when there is no such file."""


class JSBSimAircraft(Spec):
    """An aircraft in JSBSim's own format."""

    jsbsim: Text = Field(
        description="The aircraft's folder or file, or the name of one that JSBSim bundles.",
    )
    files: dict[str, str] | None = Field(
        None, description="The folder's files by relative path. Loading a study fills this in."
    )

    @model_validator(mode="after")
    def _check_name(self) -> Self:
        if self.files is None and self.jsbsim not in bundled_names():
            hint = suggest(self.jsbsim, bundled_names())
            raise InputError(f"JSBSim bundles no aircraft {quote(self.jsbsim)}{hint}", ("jsbsim",))
        return self

    def open(self) -> Element:
        """The merged document."""
        if self.files is None:
            return merge(self.jsbsim, folder_reader(library_root() / "aircraft" / self.jsbsim))
        return merge(self.jsbsim, self.files.get)


def library_root() -> Path:
    """The folder of the aircraft, engines and systems that JSBSim bundles."""
    package = find_spec("jsbsim")
    assert package is not None and package.origin is not None
    return Path(package.origin).parent


@cache
def bundled_names() -> list[str]:
    folders = (library_root() / "aircraft").iterdir()
    return sorted(folder.name for folder in folders if (folder / f"{folder.name}.xml").is_file())


def folder_reader(folder: Path) -> Reader:
    root = folder.resolve()

    def read(relative: str) -> str | None:
        path = (root / relative).resolve()
        if not path.is_relative_to(root):
            raise InputError(f"{relative} is a link that leads outside the aircraft's folder")
        if not path.is_file():
            return None
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{relative} is larger than the limit of {MAX_BYTES:,} bytes")
        return _decode(path.read_bytes(), relative)

    return read


def inline(aircraft: dict[str, Any], source: "Source") -> dict[str, Any] | None:
    """If `aircraft` names a user's folder or file, put the files that it needs in its place.
    It returns the note of a file that Stillfly exported."""
    given = aircraft["jsbsim"]
    if isinstance(given, int):
        given = str(given)
    if given in bundled_names() and (source.folder is None or not source.path(given).is_dir()):
        return None
    path = source.path(given)
    if not path.exists():
        hint = suggest(given, bundled_names())
        raise InputError(f"{quote(given)} is neither a folder nor an aircraft of JSBSim's{hint}")
    if not path.is_dir():
        check_kind(given, read_bytes(path, given), "jsbsim")
    elif (path / "flight.xml").is_file() and len(inner := list(path.glob("aircraft/*/"))) == 1:
        path = inner[0]  # The folder of an exported flight.
    folder = (path if path.is_dir() else path.parent).resolve()
    name = _main_file(folder) if path.is_dir() else path.stem
    read = folder_reader(folder)
    used: dict[str, str] = {}

    def record(relative: str) -> str | None:
        if (text := read(relative)) is not None:
            used[relative] = text
            source.findings.files.append(folder / relative)
        return text

    root = merge(name, record)
    aircraft.update(jsbsim=name, files=used)
    return exports.note_of_jsbsim(root, f"{name}.xml")


def _main_file(folder: Path) -> str:
    """The name, without `.xml`, of the file in `folder` that defines the aircraft."""
    if (folder / f"{folder.name}.xml").is_file():
        return folder.name
    read = folder_reader(folder)
    found = [p.stem for p in sorted(folder.glob("*.xml")) if "<fdm_config" in (read(p.name) or "")]
    if len(found) != 1:
        raise InputError(
            f"{folder.name} holds {len(found)} files with an <fdm_config>; "
            "give the path of the aircraft's own file"
        )
    return found[0]


def merge(name: str, read: Reader) -> Element:
    """One `<fdm_config>` with every included file in place, and no directive left."""
    main = f"{name}.xml"
    text = read(main)
    if text is None:
        raise InputError(f"the aircraft's files do not include {main}")
    if len(text) > MAX_BYTES:
        raise InputError(f"{main} is larger than the limit of {MAX_BYTES:,} bytes")
    root = _parse(text, main)
    if root.tag != "fdm_config":
        check_kind(main, text.encode(errors="replace"), "jsbsim")
        raise InputError(f"{main} is not a JSBSim aircraft: it starts with <{root.tag}>")
    if root.find("child") is not None:
        raise InputError(f"{main}: an aircraft with a <child> aircraft cannot be flown")
    note = exports.note_of_jsbsim(root, main)
    exports.strip_additions(root)
    for element in list(root):
        if element.tag in ("input", "output", "planet", "fileheader"):
            root.remove(element)
    if note:
        root.insert(0, fromstring(exports.sign_jsbsim("<fileheader></fileheader>", note)))
    for required in ("metrics", "mass_balance", "aerodynamics"):
        if root.find(required) is None:
            raise InputError(f"{main} has no <{required}>")
    # The name becomes part of paths and of XML, here and in exports.
    name = re.sub(r"[^A-Za-z0-9_-]", "_", name)[:60] or "aircraft"
    root.attrib = {"name": name, "version": root.get("version", ""), "release": "PRODUCTION"}
    _Merger(read, len(text)).visit(root, main, 0)
    return root


class _Merger:
    def __init__(self, read: Reader, size: int) -> None:
        self.read = read
        self.size = size
        self.count = 0

    def visit(self, element: Element, source: str, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise InputError(f"{source} includes itself, or nests more than {MAX_DEPTH} deep")
        own = None if element.tag == "description" else element.text
        for text in (own, element.tail, *element.attrib.values()):
            if text and (hit := FORBIDDEN_PROPERTY.search(text)):
                raise InputError(f"{source} uses simulation/{hit[0]}, which an aircraft may not")
        for child in element:
            self.visit(child, source, depth + 1)
        reference = element.attrib.pop("file", "").strip()
        if not reference:
            return
        path, text = self.find(reference, element.tag, source)
        self.count += 1
        self.size += len(text)
        if self.count > MAX_FILES or self.size > MAX_BYTES:
            raise InputError(
                f"{source}: an aircraft may include {MAX_FILES} files and {MAX_BYTES:,} bytes"
            )
        document = _parse(text, path)
        self.visit(document, path, depth + 1)
        if element.tag in ("engine", "thruster"):
            element.append(document)
        elif document.tag == element.tag:
            _adopt(element, document)
        else:
            raise InputError(f"{path} holds <{document.tag}> where {source} needs <{element.tag}>")

    def find(self, reference: str, tag: str, source: str) -> tuple[str, str]:
        path = PurePosixPath(reference.replace("\\", "/"))
        if path.is_absolute() or ".." in path.parts or ":" in reference or not path.name:
            raise InputError(f"{source} names '{reference}', outside the aircraft's folder")
        if path.suffix != ".xml":
            path = path.with_name(path.name + ".xml")
        folders, library = _FOLDERS.get(tag, (("",), None))
        for folder in folders:
            if (text := self.read(str(folder / path))) is not None:
                return str(folder / path), text
        if library and (text := folder_reader(library_root() / library)(str(path))) is not None:
            return f"{library}/{path}", text
        raise InputError(
            f"{source} needs '{path}', which is neither in the aircraft's folder nor in JSBSim"
        )


def _adopt(element: Element, document: Element) -> None:
    """Move an included file's contents in. As in JSBSim, the including element's values win."""
    own = {(p.text or "").strip() for p in element.findall("property")}
    element.attrib = document.attrib | element.attrib
    element.extend(c for c in document if c.tag != "property" or (c.text or "").strip() not in own)


def _expand_constants(text: str) -> str:
    """Put in the entities that name a number, as JSBSim's own systems use. Others are refused."""
    if "<!ENTITY" not in text:
        return text
    constants = dict(_CONSTANT.findall(text))
    text = _CONSTANT.sub(lambda hit: "\n" * hit[0].count("\n"), text)
    return re.sub(r"&([\w.-]{1,60});", lambda hit: constants.get(hit[1], hit[0]), text)


def _parse(text: str, source: str) -> Element:
    try:
        root: Element = fromstring(_expand_constants(text.lstrip("\ufeff \t\r\n")))
    except ParseError as error:
        raise InputError(f"{source} is not well-formed XML: {error}") from None
    except DefusedXmlException:
        raise InputError(f"{source} declares an XML entity that is not a short constant") from None
    return root


def _decode(data: bytes, source: str) -> str:
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise InputError(f"{source} is not valid {encoding.upper()} text") from None
        # All that JSBSim acts on is ASCII, so the code page matters only to comments and labels.
        return data.decode("latin-1")
