import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stillfly.errors import InputError
from stillfly.language.units import to_number


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("5 years", "h", 43_800),
        ("20,000 h", "h", 20_000),
        ("20 000 h", "h", 20_000),
        ("20\N{NARROW NO-BREAK SPACE}000h", "h", 20_000),
        ("1,234,567.5", "", 1_234_567.5),
        ("1,5 h", "min", 90),
        ("0,125", "", 0.125),
        ("1/5000", "/h", 2e-4),
        ("1/5000 h", "/h", 2e-4),
        ("1/20,000 /h", "/h", 5e-5),
        ("2e-6 /h", "/h", 2e-6),
        ("2E-6 1/h", "/h", 2e-6),
        ("8.76 per year", "/h", 1e-3),
        ("1000 FIT", "/h", 1e-6),
        ("\N{MINUS SIGN}30°", "deg", -30),
        ("12 in", "ft", 1),
        ("9 ft²", "m^2", 0.83612736),
        ("5 %", "", 0.05),
        ("212 °F", "degC", 100),
        ("1 nm", "m", 1852),
        ("2 Hours", "min", 120),
        ("2 H", "min", 120),
        ("12 IN", "ft", 1),
        ("3 KTS", "nmi/h", 3),
        ("60 FT/MIN", "ft/s", 1),
    ],
)
def test_quantities_as_people_write_them(text, unit, expected):
    assert to_number(text, unit) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("value", "unit", "cause"),
    [
        ("3 kg", "ft", "cannot be converted to ft"),
        ("30 deg", "", "without a unit"),
        ("3 fet", "ft", "did you mean 'feet'"),
        *((f"3 {unit}", "W", "unknown unit") for unit in ("mW", "mw", "Nm", "KN", "M", "mPa")),
        ("16,625 m", "m", "write 16625 or 16.625"),
        ("1.234,5", "", "use a point"),
        ("1/0", "", "divides by zero"),
        ("1 m**9**9**9", "m", "not a unit"),
        ("1e999", "", "too large"),
        (10**400, "", "finite"),
        (float("nan"), "", "finite"),
        (True, "", "expected a number"),
    ],
)
def test_bad_quantities_name_the_cause(value, unit, cause):
    with pytest.raises(InputError, match=cause):
        to_number(value, unit)


def test_our_definitions_agree_with_pints_own():
    theirs = pint.UnitRegistry()
    same = "mm cm km inch ft mi nmi L gal g t lb oz ms min h week mph kph kN lbf kgf slug kPa MPa "
    same += "GPa bar psi ksi kJ MJ kW MW hp Wh kWh knot"
    for name in same.split():
        base = theirs.Quantity(1, name).to_base_units()
        spelt = " ".join(f"{unit}^{int(power)}" for unit, power in base.unit_items())
        assert to_number(f"1 {name}", spelt) == pytest.approx(base.magnitude, rel=1e-12), name


@given(st.floats(-1e9, 1e9).filter(lambda x: abs(x) > 1e-9))
def test_a_conversion_and_its_inverse_cancel(speed):
    assert to_number(f"{to_number(f'{speed} kt', 'ft/s')} ft/s", "kt") == pytest.approx(speed)


@given(st.text(alphabet="0123456789.,eE+-/*^() mhkgft%°", max_size=16))
def test_any_text_is_a_number_or_an_input_error(text):
    try:
        assert abs(to_number(text, "m")) < float("inf")
    except InputError as error:
        assert str(error)
