"""The errors on real aircraft, which may shrink but not grow."""

from dataclasses import asdict

import pytest

from stillfly_flight.aerodynamics import bands
from stillfly_flight.aerodynamics.constants import FITTED
from stillfly_flight.validation import comparison, report
from stillfly_flight.validation.comparison import CLIMB, CONTROL_SPEED, MARGIN, Figure

# The median size of each error with its aircraft left out, a little above what it is today.
CEILINGS = {
    "static_margin": 7,
    "CL_alpha": 10,
    "Cm_alpha": 44,
    "Cm_q": 10,
    "Cm_alphadot": 23,
    "Cm_de": 9,
    "CY_beta": 16,
    "Cl_beta": 19,
    "Cn_beta": 10,
    "Cl_p": 10,
    "Cn_r": 26,
    "Cl_r": 27,
    "Cn_p": 63,
    "Cl_da": 22,
    "Cn_da": 58,
    "Cn_dr": 10,
    "CY_p": 38,
    "CY_r": 40,
    "one_engine_climb": 60,
    "minimum_control_speed": 6,
}
# The median error may go this far to the side on which an aircraft would seem safer than it is.
UNSAFE_LEANS = {MARGIN: 1.5, CLIMB: 20, "Cn_beta": 5, "Cn_dr": 5, "Cl_da": 10, "Cm_de": 5}


@pytest.fixture(scope="module")
def figures():
    return comparison.with_slopes(comparison.compare())


@pytest.fixture(scope="module")
def left_out(figures):
    return comparison.leave_each_out(figures)


@pytest.mark.slow
def test_the_errors_have_not_grown(left_out):
    found = comparison.medians(left_out)
    assert {name: size for name, (_, size) in found.items() if size > CEILINGS[name]} == {}
    assert [name for name, most in UNSAFE_LEANS.items() if found[name][0] > most] == []
    assert found[CONTROL_SPEED][0] > 0


@pytest.mark.slow
def test_the_constants_in_use_are_those_of_the_fit(figures):
    assert comparison.fit(figures) == pytest.approx(asdict(FITTED), abs=0.01)


@pytest.mark.slow
def test_the_bands_in_use_come_from_the_errors_and_hold_nine_in_ten(left_out):
    widths = bands.FACTOR_WIDTHS | bands.INCREMENT_WIDTHS
    measured = {name: comparison.band_width(left_out, name) for name in widths}
    assert widths == pytest.approx(measured, rel=0.05)
    held = comparison.within_band(left_out)
    assert 0.85 <= sum(held.values()) / len(held) <= 0.95


@pytest.mark.slow
def test_the_report_prints_and_draws_every_reference(figures, left_out, tmp_path):
    text = "\n".join(report.lines(left_out, comparison.fit(figures)))
    assert text.count("navion") == sum(figure.aircraft == "navion" for figure in figures)
    report.draw(left_out, tmp_path / "a.html")
    assert "baron-58" in (tmp_path / "a.html").read_text()


def test_an_aircraft_has_no_say_in_the_constants_that_judge_it():
    def made(aircraft, error):
        for index, quantities in enumerate(comparison.FITTED_TO.values()):
            slopes = tuple(float(each == index) for each in range(len(comparison.FITTED_TO)))
            yield Figure(aircraft, quantities[0], 10.0, 10.0 + error, slopes=slopes)

    errors = {"a": 1.0, "b": 2.0, "c": 7.0}
    found = comparison.leave_each_out([f for each in errors.items() for f in made(*each)])
    left = {(figure.aircraft, round(figure.ours - 10, 9)) for figure in found}
    assert left == {("a", 1 - 4.5), ("b", 2 - 4.0), ("c", 7 - 1.5)}
