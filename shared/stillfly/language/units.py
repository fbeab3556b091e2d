"""Numbers and quantities as people write them: `16.6 m`, `2e-6 /h`, `20,000 h`, `1/5000`."""

from __future__ import annotations

import math
import re
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from stillfly.errors import InputError, quote, suggest

_DIGITS = r"(?:\d+(?:[.,_'’]\d+| \d{3}(?!\d))*\.?|\.\d+)(?:[eE][-+]?\d+)?"  # noqa: RUF001
_QUANTITY = re.compile(rf"([-+]?{_DIGITS})(?: ?/ ?({_DIGITS})(?![0-9^⁰¹²³⁴⁵⁶⁷⁸⁹]))? ?(.*)")
_FACTOR = re.compile(r" ?([*/]?) ?([A-Za-z_]+)(?:(?:\*\*|\^)?(-?\d))?")
_SPELLINGS = {"°C": "degC", "°F": "degF", "°": "deg", "%": "percent", "$": "USD", "·": "*"}
_SPELLINGS |= {"²": "2", "³": "3", "⁻": "-", "¹": "1", "per ": "/", "(": "", ")": ""}
_LONGEST_QUANTITY = 100
# Milli is not mega, Nm is no nautical mile, kN no knot, and M may be a Mach number.
_CASE_MATTERS = re.compile(r"m(w|j|pa|m|s)|nm|kn|[^h]")
_IN_SERVICE = re.compile(r"(?:flight|flying|operating)[ _-]?(?=(?:h|hrs?|hours?)\b)", re.I)
_POWERS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_WORDS = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
# A rate as reliability data give it: `failures per million hours`, `x 10^-6 /FH`, `per 1000 h`.
_RATE = re.compile(
    r"(?:[x\N{MULTIPLICATION SIGN}*]? ?(?:10\^?|1?e)(?P<power>-\d\d?) ?)?"
    r"(?:f|failures?|events?|1)? ?"
    r"(?:/|per) ?(?:(?P<word>thousand|million|billion)|(?:10\^|1e\+?)(?P<tens>\d\d?)"
    r"|(?P<count>10+|10{0,2}(?:[, ]000)+))? ?(?P<of>h|hrs?|hours?|fh|flights?|fc)",
    re.IGNORECASE,
)


def split_quantity(text: str) -> tuple[float, str]:
    """The number and the unit (empty if there is none) of a quantity."""
    plain = " ".join(text.replace("\N{MINUS SIGN}", "-").split())
    match = _QUANTITY.fullmatch(plain) if len(plain) <= _LONGEST_QUANTITY else None
    if match is None:
        raise InputError(f"{quote(text)} is not a number")
    top, bottom, unit = match.groups()
    number = _read_digits(top)
    if bottom is not None:
        if (divisor := _read_digits(bottom)) == 0:
            raise InputError(f"{quote(text)} divides by zero")
        number /= divisor
        # `1/5000 h` is one in 5,000 hours.
        if unit and not unit.startswith(("/", "per ", "1/")):
            unit = f"/{unit}"
    if not math.isfinite(number):
        raise InputError(f"{quote(text)} is too large")
    return number, unit


def _read_digits(text: str) -> float:
    digits = re.sub(r"[ _'’]", "", text)  # noqa: RUF001
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?([eE].*)?", digits):
        if re.fullmatch(r"[-+]?\d+,(?!000)\d{3}([eE].*)?", digits):
            raise InputError(
                f"the comma in {text!r} may mark thousands or decimals; "
                f"write {digits.replace(',', '')} or {digits.replace(',', '.')}"
            )
        digits = digits.replace(",", "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        raise InputError(f"{text!r} is not a number; use a point for decimals") from None


def to_number(value: Any, unit: str = "") -> float:
    """`value` in `unit`. A bare number is taken to be in `unit` already."""
    if isinstance(value, str):
        number, given = split_quantity(value)
        return convert(number, given, unit) if given else number
    if isinstance(value, bool) or not isinstance(value, int | float):
        wanted = f"a number in {unit}, or a number with a unit" if unit else "a number"
        raise InputError(f"expected {wanted}, not {quote(value)}")
    if not abs(value) < 1.7e308:
        raise InputError("expected a finite number")
    return float(value)


def convert(number: float, given: str, wanted: str) -> float:
    """`number`, which is in the unit `given`, in the unit `wanted`. A pure number's unit is ""."""
    if given == wanted:
        return number
    scale, offset = _conversion(given, wanted)
    # Fifteen digits drop the noise of the conversion, so that 12 in is 1 ft and shares its cache.
    return float(f"{number * scale + offset:.15g}")


def is_unit(text: str, like: str | None = None) -> bool:
    """Whether the text is a unit and, with `like`, one that converts to that."""
    try:
        _parse_unit(_spelt_out(text)[1]) if like is None else _conversion(text, like)
    except InputError:
        return False
    return True


def _spelt_out(text: str) -> tuple[float, str]:
    """The factor in a unit that is written in the words of reliability data, and the plain unit."""
    plain = re.sub(r"flight[ _-]?cycle", "flight", _IN_SERVICE.sub("", text), flags=re.I)
    rate = _RATE.fullmatch(re.sub("10(?=[⁰¹²³⁴⁵⁶⁷⁸⁹⁻])", "10^", plain).translate(_POWERS))
    if rate is None:
        return 1.0, plain
    count = _WORDS.get((rate["word"] or "").lower()) or int(
        re.sub("[, ]", "", rate["count"] or "1")
    )
    return 10.0 ** (int(rate["power"] or 0) - int(rate["tens"] or 0)) / count, f"/{rate['of']}"


@lru_cache(maxsize=1024)
def _conversion(given: str, wanted: str) -> tuple[float, float]:
    import pint

    (factor, plain), (divisor, other) = _spelt_out(given), _spelt_out(wanted)
    source, target = _parse_unit(plain), _parse_unit(other)
    try:
        zero, far = (_registry().Quantity(x, source).to(target).magnitude for x in (0.0, 2.0**40))
    except pint.PintError:
        if not wanted:
            raise InputError(f"expected a number without a unit, not one in {given}") from None
        raise InputError(f"the unit {given!r} cannot be converted to {wanted}") from None
    return (far - zero) / 2.0**40 * factor / divisor, zero


def _parse_unit(text: str) -> Any:
    """Factors are read here because Pint would evaluate any arithmetic in a unit."""
    registry = _registry()
    # Brackets after a slash spread it: lb/(hp*h) is lb/hp/h.
    plain = re.sub(r"/ ?\((.*?)\)", lambda m: "/" + re.sub(r"[*· ]+", "/", m[1]), text)
    for written, meant in _SPELLINGS.items():
        plain = plain.replace(written, meant)
    plain = re.sub(r"^1 ?/", "/", plain).strip()
    unit, position = registry.dimensionless, 0
    while position < len(plain):
        factor = _FACTOR.match(plain, position)
        if factor is None:
            raise InputError(f"{quote(text)} is not a unit")
        operator, name, power = factor.groups()
        unit *= registry.Unit(_known(name)) ** (int(power or 1) * (-1 if operator == "/" else 1))
        position = factor.end()
    return unit


def _known(written: str) -> str:
    """A unit's name, which may be written in the plural, or in any case where that is clear."""
    names = _unit_names()
    by_lower_case = {name.lower(): name for name in names} | {"in": "inch"}
    singular = written[:-1] if len(written) > 2 and written[-1] in "sS" else written
    for name in (written, singular):
        if name in names:
            return name
        if name.lower() in by_lower_case and not _CASE_MATTERS.fullmatch(name.lower()):
            return by_lower_case[name.lower()]
    raise InputError(f"unknown unit {written!r}{suggest(written, names)}")


@cache
def _definitions() -> list[str]:
    lines = Path(__file__).with_name("units.txt").read_text().splitlines()
    return [line for line in lines if line and not line.startswith("#")]


@cache
def _unit_names() -> list[str]:
    parts = [line.split(" = ") for line in _definitions()]
    return [name for part in parts for name in (part[0], *part[3:])]


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(_definitions())
