"""The lines of a file in AVL's style: numbers first, and then any remark."""

import re
from typing import NamedTuple

from stillfly.errors import InputError, quote

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d{1,3})?", re.ASCII)
_LARGEST = 1e15


class Line(NamedTuple):
    file: str
    number: int
    text: str

    def error(self, message: str) -> InputError:
        return InputError(message, file=self.file, line=self.number)

    def numbers(self, least: int = 0, meaning: str = "") -> list[float]:
        """The numbers that the line starts with, of which there must be `least`."""
        data = re.split(r"[!#|]", self.text.replace("\N{MINUS SIGN}", "-"))[0].strip()
        words = data.split()
        if len(words) > 1 and any(re.fullmatch(r"[-+]?\d+,\d+", word) for word in words):
            raise self.error(f"write {quote(data)} with decimal points, not commas")
        found: list[float] = []
        for word in data.replace(",", " ").split():
            if not _NUMBER.fullmatch(word):
                if found and re.match(r"[-+]?\.?\d+\.|[-+]?(nan|inf)$", word, re.IGNORECASE):
                    raise self.error(f"{quote(word)} is not a number")
                break
            found.append(float(word.lower().replace("d", "e")))
            if abs(found[-1]) > _LARGEST:
                raise self.error(f"{quote(word)} is too large")
        if len(found) < least:
            raise self.error(f"expected {meaning}, not {quote(self.text)}")
        return found


def lines_of(text: str, file: str) -> list[Line]:
    """Without blank lines and comments."""
    stripped = (line.strip() for line in text.lstrip("\ufeff").splitlines())
    return [
        Line(file, number, line)
        for number, line in enumerate(stripped, 1)
        if line and line[0] not in "#!%"
    ]
