"""XML files to elements that know their line, with XInclude followed and entities refused."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from urllib.parse import unquote
from xml.parsers import expat

from stillfly.errors import InputError, quote
from stillfly.reading.text import decode
from stillfly.studies.files import Source

MAX_ELEMENTS = 300_000
MAX_DEPTH = 30
MAX_FILES = 100

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>", re.IGNORECASE)
_ENCODING = re.compile(rb"\s*<\?xml\s[^>]*?encoding\s*=\s*[\"']([^\"']*)", re.IGNORECASE)
_CODE_PAGE = re.compile(r"iso[-_]?8859|latin|windows-|cp\d|ibm\d|koi8|mac|shift|euc|gb|big5")
_ENTITY = re.compile(r"&(?!#|(?:amp|lt|gt|quot|apos);)[^\s&;<]++;")


@dataclass(slots=True)
class Element:
    """Tags and the names of attributes are in lower case, without their namespace."""

    tag: str
    attributes: dict[str, str]
    file: str
    line: int
    children: list[Element] = field(default_factory=list)
    text: list[str] = field(default_factory=list)
    spelling: str = ""

    def error(self, message: str) -> InputError:
        return InputError(message, file=self.file, line=self.line)

    def unsupported(self, what: str) -> InputError:
        return self.error(f"<{self.spelling[:100]}> is not supported {what}")

    def __getitem__(self, attribute: str) -> str:
        if not (value := self.attributes.get(attribute, "").strip()):
            raise self.error(f"<{self.spelling}> needs the attribute {attribute}")
        return value


class Files:
    """Reads the files of one model, within limits on all of them together."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._opened: set[Path] = set()
        self._elements = 0

    def read(self, name: str, depth: int = 0) -> list[Element]:
        """What is inside the file's <opsa-mef>. A file that was read before gives nothing."""
        content = self._source.bytes(name)
        if (path := self._source.path(name).resolve()) in self._opened:
            return []
        self._opened.add(path)
        if len(self._opened) > MAX_FILES:
            raise InputError(f"a model may have {MAX_FILES} files", file=name)
        root = self._parse(_decode(content, name, self._source.findings.warnings), name, depth)
        if root.tag != "opsa-mef":
            raise root.error(
                f"an Open-PSA model begins with <opsa-mef>, not <{root.spelling[:100]}>"
            )
        self._follow_includes(root, depth + 1)
        return root.children

    def _follow_includes(self, parent: Element, depth: int) -> None:
        children = []
        for child in parent.children:
            if child.tag == "include":
                children += self._include(child, depth)
            else:
                self._follow_includes(child, depth + 1)
                children.append(child)
        parent.children = children

    def _include(self, element: Element, depth: int) -> list[Element]:
        target = unquote(element["href" if "file" not in element.attributes else "file"])
        if re.match(r"[A-Za-z][\w+.-]+:|[/\\]{2}", target):
            raise element.error(f"only a local file can be included, not {quote(target)}")
        pointer = element.attributes.get("xpointer", "").replace(" ", "")
        if (
            pointer not in ("", "xpointer(/opsa-mef/*)")
            or element.attributes.get("parse") == "text"
        ):
            raise element.unsupported('except for a whole model, xpointer="xpointer(/opsa-mef/*)"')
        folder = PurePosixPath(element.file.replace("\\", "/")).parent
        try:
            return self.read(str(folder / target.replace("\\", "/")), depth)
        except InputError as error:
            raise error if error.file else element.error(error.message) from None

    def _parse(self, text: str, name: str, depth: int) -> Element:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        stack = [Element("", {}, name, 0)]

        def refuse(message: str) -> InputError:
            return InputError(message, file=name, line=parser.CurrentLineNumber)

        def start(tag: str, attributes: dict[str, str]) -> None:
            self._elements += 1
            if self._elements > MAX_ELEMENTS:
                raise refuse(f"a model may have {MAX_ELEMENTS:,} XML elements")
            if depth + len(stack) > MAX_DEPTH:
                raise refuse(f"elements may nest {MAX_DEPTH} deep; give inner gates names")
            local = tag.rpartition(":")[2]
            lowered = {key.lower(): value for key, value in attributes.items()}
            element = Element(
                local.lower(), lowered, name, parser.CurrentLineNumber, spelling=local
            )
            stack[-1].children.append(element)
            stack.append(element)

        def characters(data: str) -> None:
            if stack[-1].tag == "label":
                stack[-1].text.append(data)
            elif data.strip():
                raise stack[-1].error(
                    f"unexpected text {quote(data.strip())} in <{stack[-1].spelling}>"
                )

        def doctype(_: str, system: str | None, __: str | None, has_declarations: int) -> None:
            # Where a DTD is named, expat drops an unknown entity in silence.
            if has_declarations or (system and _ENTITY.search(text)):
                raise refuse(
                    "entities and other declarations of a DOCTYPE are never read; remove it"
                )

        parser.StartElementHandler = start
        parser.EndElementHandler = lambda tag: stack.pop()
        parser.CharacterDataHandler = characters
        parser.StartDoctypeDeclHandler = doctype
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            message = f"this is not well-formed XML: {expat.ErrorString(error.code)}"
            raise InputError(message, file=name, line=error.lineno) from None
        return stack[0].children[0]


def _decode(content: bytes, name: str, warnings: list[str]) -> str:
    """The text without its declaration. Editors re-save a file and leave "UTF-8" in it, so only a
    declared code page is taken at its word."""
    declared = _ENCODING.match(content[:1000])
    encoding = declared[1].decode("latin-1").lower() if declared else ""
    if encoding and not re.fullmatch(r"utf.*|ucs.*|unicode|(us-)?ascii", encoding):
        try:
            if not _CODE_PAGE.match(encoding):
                raise LookupError
            content = content.decode(encoding).encode()
        except (LookupError, ValueError):
            message = f"this cannot be read as {quote(encoding)}; save it as UTF-8"
            raise InputError(message, file=name, line=1) from None
    text = decode(content, name, warnings)
    declaration = _DECLARATION.match(text[:1000])
    return "\n" * declaration[0].count("\n") + text[declaration.end() :] if declaration else text
