"""Parts lists and field data in CSV and workbooks, and the units of reliability data."""

import math
import textwrap

import openpyxl
import pytest
from pytest import approx

from stillfly.errors import InputError
from stillfly.language.units import to_number
from stillfly.studies.loader import load_study
from support.joined import solve, tree
from support.markov import multistate


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def csv(text, name="parts.csv"):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)
    return name


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("parts.xlsx")
    return "parts.xlsx"


def load(components, overrides=None, **more):
    return load_study(multistate(components, {"g": 1}, duration=2, **more), overrides)


def rates(loaded):
    return {n: c.failure_rate or 1 / c.mtbf for n, c in loaded.spec.components.items()}


@pytest.mark.parametrize(
    "text",
    [
        *("2e-5 /FH", "2e-5 per flight hour", "2e-5 /flight_hour", "2e-5 1/fh", "20 FPMH"),
        *("20 failures per million hours", "20 per 10^6 h", "20 /10⁶ h", "20 / 1e6 FH"),
        *("20 x 10^-6 /h", "0.02 per 1,000 flight hours", "20000 FIT", "1/50000 FH"),
    ],
)
def test_a_rate_as_reliability_data_give_it(text):
    assert to_number(text, "/h") == approx(2e-5, rel=1e-12)


@pytest.mark.parametrize("text", ["2 x 10^6 /h", "2 /Mh", "2 /flight"])
def test_a_rate_that_could_be_read_two_ways_is_refused(text):
    with pytest.raises(InputError):
        to_number(text, "/h")


def test_flights_take_their_length_from_the_study():
    parts = {"a": {"failure_rate": "1e-4 /flight"}, "b": {"mtbf": "1000 flights"}}
    assert rates(load(parts)) == approx({"a": 5e-5, "b": 5e-4})
    assert rates(load(parts, {"duration": "30 min"}))["a"] == approx(2e-4)
    assert rates(load(parts, {"duration": 2e4, "flight_duration": 4}))["a"] == approx(2.5e-5)
    with pytest.raises(InputError, match=r"components\.a\.failure_rate: .*`flight_duration`"):
        load(parts, {"duration": 2e4})


def test_a_rate_per_flight_is_not_cut_by_a_short_exposure():
    event = {"failure_rate": "1e-8 per flight", "exposure": "1 min", "check_interval": "3 FC"}
    metrics = solve(tree([["a"]], {"a": event}, 2)).metrics
    assert metrics["probability_per_hour"] == approx(1e-8)


@pytest.mark.parametrize(
    "text",
    [
        "name,failure_rate\npump,2e-5\n007,1e-12\n",
        "Hydraulics, rev. C\n\nItem;Component;Failure rate [FPMH];Supplier\n1.1;pump;20,0;Acme\n"
        "1.2;007;0,000001;\n;Total;20,000001;\n",
        "Part\tMTBF\tNotes\n\tFH\t\npump\t50 000\t1,5 times the old one\n007\t1e12\t\n",
        "Part name,Failures per million hours,Qty\npump,10,2\n007,1e-6,1\n",
        "ID,Failure rate per 10^6 hours,MTBF (h)\npump,20,50000\n007,n/a,1e12\n",
        "Name,Rate,Unit\npump,4e-5,per flight\n007,0.001,FIT\n",
    ],
)
def test_a_parts_list_as_people_keep_it(text):
    assert rates(load(csv(text))) == approx({"pump": 2e-5, "007": 1e-12}, rel=1e-12, abs=0)


def test_the_study_adds_to_its_list_and_overrides_it():
    name = csv("name,rate,mttr (min),effect\npump,2e-5,30,Loss of pressure\nvalve,,,\n")
    own = {"valve": {"mtbf": 100}, "pump": {"repair_factor": "1 + valve"}, "fan": {"mtbf": 10}}
    loaded = load(own, parts_list=name)
    assert rates(loaded) == approx({"pump": 2e-5, "valve": 0.01, "fan": 0.1})
    assert loaded.spec.components["pump"].mttr == 0.5
    assert "an effect in words is not used" in loaded.findings.warnings[0]
    assert load_study(loaded.document, allow_files=False).spec == loaded.spec
    assert rates(load(csv("name,rate\na,1e-3\n"), {"components.a.failure_rate": 0.5})) == {"a": 0.5}


ROWS = [
    ["Wheel brakes"],
    [],
    ["Event", "Description", "λ (/FH)", "Inspection interval (FH)", "Weibull shape", "Scale"],
    ["main", "Valve", 1e-4],
    ["standby", "Accumulator", 1e-5, 500],
]


def test_events_from_the_one_sheet_that_lists_parts():
    name = workbook(Cover=[["Issue", 3], ["Date", "today"]], Parts=ROWS)
    outcome = solve(tree([["main", "standby"]], {}, 2) | {"events": name})
    assert outcome.metrics["probability_per_hour"] == approx(2.50556e-7, rel=3e-6)
    assert outcome.tables["tree"][-1]["label"] == "Accumulator"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["fan", "", "often"], "row 5, column 'λ ./FH.': 'often' is not a number"),
        (["fan", "", -1e-5], "row 5, column 'λ ./FH.': must be greater"),
        (["fan", "", "#DIV/0!"], "row 5, column 'λ ./FH.'"),
        (
            ["fan", "", 1e-5, "=250*2"],
            "row 5, column 'Inspection interval .FH.': .*no value for this",
        ),
        (["fan", "", 1e-5, "5 kg"], "row 5, column 'Inspection interval .FH.': the unit 'kg'"),
        (["fan"], "row 5, column 'λ ./FH.': nothing says how often 'fan' fails"),
        ([None, "Fan", 1e-5], "row 5, column 'Event': the part has no name"),
        (["standby", "", 1e-5], "row 5, column 'Event': 'standby' is in row 4 too"),
        (["fan", "", None, None, 0, 100], "row 5, column 'Weibull shape'"),
    ],
)
def test_a_bad_row_is_named_by_sheet_row_and_column(row, message):
    name = workbook(Parts=[*ROWS[:3], ROWS[4], row])
    with pytest.raises(InputError, match=f"parts.xlsx, sheet 'Parts', {message}"):
        load_study(tree([["standby"]], {}) | {"events": name})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,rate\na,25\n", "row 2, column 'rate': 25 failures an hour is unlikely"),
        ("name,rate,mtbf\na,1e-3,5000\n", "row 2, column 'mtbf': this is 5 times"),
        ("name,rate,Repair rat\na,1e-3,5\n", "'Repair rat' is not understood"),
        ("name,rate\na,\nb,1e-3\n", "row 2, column 'rate': nothing says"),
        ("name,mass\na,1\n", "needs a column such as `failure_rate`"),
        ("name,rate,lambda\na,1e-3,1e-4\n", "say the same"),
        ("PK\x03\x04 and no more", "cannot be read as a workbook"),
    ],
)
def test_a_list_that_could_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=f"parts.csv.*{message}"):
        load(csv(text))


def test_numbers_typed_as_text_stand_beside_true_ones():
    rows = [["name", "mtbf \uff08h\uff09", "cost"], ["a", 0.5, "$12.5"], ["b", "1.250,5", "0,125"]]
    events = load_study(tree([["a", "b"]], {}) | {"events": workbook(Parts=rows)}).spec.events
    assert [(each.mtbf, each.cost) for each in events.values()] == [(0.5, 12.5), (1250.5, 0.125)]


def test_one_of_several_sheets_must_be_named():
    name = workbook(Old=[["name", "mtbf"], ["a", 10]], New=[["name", "mtbf"], ["a", 20]])
    with pytest.raises(InputError, match=r"name one, as parts\.xlsx#SHEET"):
        load(name)
    assert rates(load(f"{name}#New")) == {"a": 0.05}


@pytest.mark.parametrize(
    "text",
    [
        "time,status\n120,F\n240,failed\n360,S\n360,running\n",
        "Serial;Age (days);Censored\nA1;5;0\nA2;10,0;0\nA3;15;1\nA4;15;yes\n",
        "hours,failed,count\n120,true,1\n240,1,1\n360,0,2\n",
        "failures,suspensions\n120,360\n240,360\n",
    ],
)
def test_field_data_as_people_keep_them(text):
    data = load({"a": {"life": {"data": csv(text, "field.csv")}}}).spec.components["a"].life.data
    assert (data.failures, data.suspensions) == ([120, 240], [360, 360])


def test_an_unknown_status_is_not_guessed():
    name = csv("time,status\n120,F\n240,removed\n", "field.csv")
    with pytest.raises(InputError, match=r"field\.csv, row 3, column 'status'"):
        load_study(tree([["a"]], {"a": {"life": {"data": name}}}))


@pytest.mark.parametrize(
    ("gate", "chance"),
    [("pand", (1 - math.exp(-1)) ** 3 / 6), ("spare", 1 - 2.5 * math.exp(-1))],
)
def test_the_study_in_the_refusal_of_an_ordered_gate_gives_its_probability(gate, chance):
    with pytest.raises(InputError) as caught:
        load_study({"kind": "fault-tree", "gates": {"top": {gate: ["x", "y", "z"]}}})
    text = textwrap.dedent(caught.value.message.partition("\n")[2])
    name = csv(text.replace("RATE", "1e-3").replace("DURATION", "1000"), "study.yaml")
    assert solve(name).metrics["unavailability"] == approx(chance)
