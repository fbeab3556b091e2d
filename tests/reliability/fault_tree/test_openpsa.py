"""Open-PSA files: what is read, what is refused, and what is written."""

import json
import math
import re
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.linalg import expm

from stillfly.errors import InputError
from stillfly.studies.loader import load_study
from stillfly_reliability.fault_tree.openpsa import elements
from support.trees import random_gates, solve, study

MODEL = """\
<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="brakes">
    <define-gate name="no-brakes">
      <label>Défaillance &amp; more</label>
      <or>
        <basic-event name="pedal"/>
        <atleast min="2"><event name="p1"/><event name="p2"/><gate name="spare.lost"/></atleast>
      </or>
    </define-gate>
    <define-component name="spare" role="private">
      <define-gate name="lost"><and><house-event name="cold"/><event name="p1"/></and></define-gate>
      <define-basic-event name="p1"><float value="0.3"/></define-basic-event>
    </define-component>
  </define-fault-tree>
  <model-data>
    <define-house-event name="cold"><constant value="true"/></define-house-event>
    <define-basic-event name="pedal"><float value="0.01"/></define-basic-event>
    <define-basic-event name="p1"><float value="0.1"/></define-basic-event>
    <define-basic-event name="p2"><mul><parameter name="q"/><int value="2"/></mul></define-basic-event>
    <define-parameter name="q"><float value="0.1"/></define-parameter>
  </model-data>
</opsa-mef>
"""  # noqa: E501
ANSWER = 1 - 0.99 * (1 - 0.098)
PEDAL = '<float value="0.01"/>'


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")

    def write(content, name="tree.xml"):
        path = folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def probability(path, overrides=None):
    return solve(path, overrides, tables=False).metrics["probability"]


def declared(encoding):
    return MODEL.replace("UTF-8", encoding)


@pytest.mark.parametrize(
    "content",
    [
        MODEL,
        MODEL.encode("utf-8-sig"),
        MODEL.encode("utf-16"),
        declared("UTF-16").encode("utf-16-be"),
        declared("UTF-16").encode(),
        MODEL.encode("cp1252"),
        declared("ISO-8859-1").encode("latin-1"),
        declared("IBM850").encode("cp850"),
        MODEL.replace("\n", "\r\n"),
        "\n\n" + MODEL,
        MODEL.replace('"0.01"', '" 0,01 "').replace('"0.3"', '"3/10"'),
        MODEL.replace("or>", "OR>").replace("min=", "MIN=").replace("true", "True"),
        MODEL.replace("<opsa-mef>", '<!DOCTYPE opsa-mef SYSTEM "absent.dtd"><opsa-mef xmlns="x">'),
    ],
    ids=range(13),
)
def test_a_file_as_people_save_it(save, content):
    outcome = solve(save(content))
    assert outcome.metrics["probability"] == approx(ANSWER)
    assert outcome.tables["tree"][0]["label"] == "Défaillance & more"


def test_the_command_runs_a_file_and_writes_one(cli, tmp_path):
    (tmp_path / "tree.xml").write_text(MODEL, encoding="utf-8")
    done = cli("run", "tree.xml", "--json", "--set", "events.pedal.probability=0", "--out", "out")
    assert json.loads(done.stdout)["metrics"]["probability"] == approx(0.098)
    assert probability(tmp_path / "out" / "fault-tree.xml") == approx(0.098)


def test_a_model_in_several_files_with_the_study_over_it(save):
    logic, data = MODEL.split("  <model-data>")
    save("<opsa-mef><model-data>" + data, "parts/data file.xml")
    save(logic + "</opsa-mef>", "logic.xml")
    include = '<xi:include href="{}" xpointer="xpointer(/opsa-mef/*)"/></opsa-mef>'
    save("<opsa-mef>" + include.format("data%20file.xml") + "\n", "parts/index.xml")
    assert probability(save(logic + include.format("parts/index.xml"))) == approx(ANSWER)
    overlay = "kind: fault-tree\nopen_psa: [logic.xml, parts/index.xml]\n"
    overlay += "events: {pedal: {probability: {low: 0, high: 0.01}}, p1: {cost: 5}}"
    loaded = load_study(save(overlay, "study.yaml"))
    metrics = solve(load_study(loaded.document, allow_files=False).document).metrics
    assert [metrics[k] for k in ("lower_mean", "upper_mean", "cost")] == approx([0.098, ANSWER, 5])


def test_a_server_opens_no_file(save):
    with pytest.raises(InputError, match="a server reads no files"):
        load_study({"kind": "fault-tree", "open_psa": str(save(MODEL))}, allow_files=False)


def timed(tag, *arguments):
    values = "".join(f'<float value="{value}"/>' for value in arguments)
    event = f'<define-basic-event name="a"><{tag}>{values}<system-mission-time/></{tag}>'
    return f"<opsa-mef><model-data>{event}</define-basic-event></model-data></opsa-mef>"


def inspected(rate, repair_rate, interval, first, time):
    """Working, failed unseen, and in repair, as a Markov chain from test to test."""
    generator = np.array([[-rate, rate, 0], [0, 0, 0], [repair_rate, 0, -repair_rate]])
    state, now = np.array([1.0, 0, 0]), 0
    for test in np.arange(first, time, interval):
        working, unseen, repairing = state @ expm(generator * (test - now))
        state, now = np.array([working, 0, unseen + repairing]), test
    return 1 - (state @ expm(generator * (time - now)))[0]


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (("exponential", 1e-4), 1 - math.exp(-0.1)),
        (("GLM", 0.5, 1e-3, 2e-3), 1 / 3 + (0.5 - 1 / 3) * math.exp(-3)),
        (("GLM", 0.5, 0, 0), 0.5),
        (("Weibull", 2000, 1.5, 200), 1 - math.exp(-(0.4**1.5))),
        (("periodic-test", 1e-4, 300, 50), 1 - math.exp(-0.005)),
        (("periodic-test", 1e-4, 250, 0), 1 - math.exp(-0.025)),
        (("periodic-test", 1e-4, 300, 2000), 1 - math.exp(-0.1)),
        (("periodic-test", 1e-3, 4e-3, 120, 70), inspected(1e-3, 4e-3, 120, 70, 1000)),
        (("periodic-test", 1e-3, 1e-3, 120, 70), inspected(1e-3, 1e-3, 120, 70, 1000)),
        (("periodic-test", 1e-3, 1e-2, 120, 5000), 1 - math.exp(-1)),
    ],
)
def test_time_models(save, model, expected):
    assert probability(save(timed(*model)), {"duration": 1000}) == approx(expected, rel=1e-10)


def test_the_mission_time_is_a_year_unless_given(save):
    outcome = solve(save(timed("exponential", 1e-4)))
    assert outcome.metrics["probability"] == approx(1 - math.exp(-0.876))
    assert "8,760 h is assumed" in outcome.warnings[0]


@pytest.mark.parametrize(
    ("gate", "expected"),
    [
        ("<imply>{a}{b}</imply>", 1 - 0.1 * 0.8),
        ("<iff>{a}{b}</iff>", 0.02 + 0.72),
        ('<cardinality min="0" max="1">{a}{b}</cardinality>', 0.98),
        ('<cardinality min="1" max="2">{a}{b}</cardinality>', 0.28),
    ],
)
def test_further_connectives(save, gate, expected):
    formula = gate.format(a='<event name="p1"/>', b='<event name="p2"/>')
    assert probability(
        save(re.sub("<or>.*</or>", formula, MODEL, flags=re.S)), {"top": "no-brakes"}
    ) == approx(expected)


def test_a_switch_takes_its_first_true_case(save):
    case = '<case><lt><parameter name="q"/><float value="{}"/></lt><float value="{}"/></case>'
    cases = "".join(case.format(*each) for each in [(0.05, 1), (0.2, 0.01), (0.3, 1)])
    switch = f'<switch>{cases}<float value="1"/></switch>'
    assert probability(save(MODEL.replace(PEDAL, switch))) == approx(ANSWER)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("and>", "priority-and>", 12, "<priority-and> is not supported"),
        ("<model-data>", '<define-event-tree name="e"/><model-data>', 16, "<define-event-tree>"),
        ("<model-data>", "<define-substitution/><model-data>", 16, "<define-substitution>"),
        (PEDAL, f"<histogram>{PEDAL}</histogram>", 18, "<histogram> is not supported"),
        (PEDAL, f"<periodic-test>{PEDAL * 11}</periodic-test>", 18, "with 11 arguments"),
        (PEDAL, '<extern-function name="f"/>', 18, "<extern-function>"),
        ('name="q"><', 'name="q" unit="fit"><', 21, "the unit fit"),
        ('name="q"><', 'name="q" unit="days-1"><', 21, "the unit days-1"),
        ('min="2"', 'min="2" max="2"', 8, "<atleast> is not supported with the attribute 'max'"),
        ('name="pedal"/>', 'name="pedal" negated="true"/>', 7, "the attribute 'negated'"),
        ('name="q"', 'name="1"', 20, "cannot begin as a number"),
        (PEDAL, '<float value="1.5"/>', 18, "pedal.probability: must be less than"),
        (PEDAL, '<float value="NaN"/>', 18, "not a number"),
        (PEDAL, "0.01", 18, "unexpected text"),
        (PEDAL, "", 18, "say how likely"),
        (PEDAL, '<pow><int value="9"/><int value="387420489"/></pow>', 18, "not a finite number"),
        ('<basic-event name="pedal"/>', '<basic-event name="pedl"/>', 7, "did you mean 'pedal'"),
        ('<basic-event name="pedal"/>', '<gate name="no-brakes"/>', 7, "form a cycle"),
        ('<parameter name="q"/>', '<parameter name="r"/>', 20, "'r' is not defined"),
        ('event name="p2"><mul', 'event name="p1"><mul', 20, "already defined in .*line 19"),
        ('min="2"', 'min="two"', 8, "not a number"),
        ("</or>", "</and>", 9, "not well-formed"),
        ("opsa-mef", "html", 2, "begins with <opsa-mef>"),
        ("UTF-8", "punycode", 1, "save it as UTF-8"),
        ("<model-data>", '<xi:include href="absent.xml"/><model-data>', 16, "there is no file"),
        ("<model-data>", '<xi:include href="a.xml" parse="text"/><model-data>', 16, "whole model"),
        (PEDAL, "<neg>" * 5000 + PEDAL + "</neg>" * 5000, 18, "nest 30 deep"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_refusal_names_the_construct_and_its_line(save, old, new, line, words):
    with pytest.raises(InputError, match=words) as caught:
        load_study(save(MODEL.replace(old, new)))
    assert caught.value.file.endswith("tree.xml")
    assert caught.value.line == line


def test_no_entity_is_resolved(save):
    value = save("0.5", "value.txt").as_uri()
    outside = save('<!ENTITY e "5">', "outside.dtd").as_uri()
    bomb = "".join(f'<!ENTITY e{n} "{f"&e{n + 1};" * 10}">' for n in range(9))
    for doctype in (
        f'[<!ENTITY e SYSTEM "{value}">]',
        f'[<!ENTITY % all SYSTEM "{outside}"> %all;]',
        f'SYSTEM "{outside}"',
        f'[{bomb}<!ENTITY e9 "1"><!ENTITY e "&e0;">]',
    ):
        text = MODEL.replace("<opsa-mef>", f"<!DOCTYPE opsa-mef {doctype}><opsa-mef>")
        with pytest.raises(InputError, match="never read"):
            load_study(save(text.replace('"0.01"', '"0.0&e;1"')))
    text = MODEL.replace("<opsa-mef>", f'<!DOCTYPE opsa-mef SYSTEM "{outside}"><opsa-mef>')
    with pytest.raises(InputError, match="never read"):
        load_study(save(text.replace('"0.01"', f'"0.0&{"e" * 500};1"')))
    with pytest.raises(InputError, match="only a local file"):
        load_study(save(MODEL.replace("<model-data>", f'<include href="{value}"/><model-data>')))


def test_a_file_that_includes_itself_is_read_once(save):
    again = '<xi:include href="tree.xml"/><model-data>'
    assert probability(save(MODEL.replace("<model-data>", again))) == approx(ANSWER)


def test_the_count_of_elements_is_limited(save, monkeypatch):
    monkeypatch.setattr(elements, "MAX_ELEMENTS", 10)
    with pytest.raises(InputError, match="may have 10 XML elements"):
        load_study(save(MODEL))


GROUP = """<define-CCF-group name="g" model="MGL">
<members><basic-event name="x"/><basic-event name="y"/><basic-event name="z"/></members>
<distribution><exponential><float value="1e-5"/><system-mission-time/></exponential></distribution>
<factors><factor level="3"><float value="0.1"/></factor>
<factor level="2"><float value="0.2"/></factor></factors></define-CCF-group><model-data>"""
RICH = MODEL.replace("<model-data>", GROUP).replace("<or>", '<or><event name="x"/>')
PIECES = re.split(r'(</?[\w-]+|"[^"]*")', RICH)
SPARE = [
    *sorted(set(PIECES)),
    "",
    '""',
    '"-1"',
    '"1e999"',
    '"1e300"',
    "<switch",
    "<not",
    "/>",
    "\0",
]


def test_factors_are_placed_by_their_levels(save):
    assert load_study(save(RICH)).spec.common_cause["g"].factors == [0.2, 0.1]


@settings(max_examples=300)
@given(st.data())
def test_a_damaged_file_is_solved_or_refused_cleanly(save, data):
    pieces = list(PIECES)
    index = data.draw(st.integers(0, len(pieces) - 1))
    alike = [each for each in SPARE if each[:1] == pieces[index][:1]]
    old, new = pieces[index], data.draw(st.sampled_from(alike) | st.sampled_from(SPARE))
    pieces[index] = new
    text = "".join(pieces)
    if old.startswith("<") and new.startswith("<") and data.draw(st.booleans()):
        text = re.sub(rf"(</?){old.strip('</')}(?=[ />])", rf"\g<1>{new.strip('</')}", RICH)
    try:
        assert 0 <= solve(save(text)).metrics["probability"] <= 1
    except InputError as error:
        assert error.file


AWKWARD = {"a b": 0.1, "a_b": 0.2, "1.5": 0.3, '<é>&"': 0.4}


@settings(max_examples=25)
@given(random_gates(list(AWKWARD)))
def test_what_is_written_reads_back_the_same(save, gates):
    outcome = solve(study(gates["top"], AWKWARD, gates=gates, title="a -- \x01 <b>"))
    assert solve(save(outcome.files["fault-tree.xml"]), tables=False).metrics == approx(
        outcome.metrics
    )


WHOLE = study(
    {
        "or": [
            {"xor": ["a", "b", "c"]},
            {"atleast": 2, "of": ["x", "y", "z"]},
            {"nand": ["on", "on"]},
        ]
    },
    {
        "a": {"mtbf": 5000, "label": "pump <1>"},
        "b": {"failure_rate": 1e-3, "repair_rate": 0.01},
        "c": {"expression": {"periodic-test": ["rate", 0.01, 70, 20, {"system-mission-time": []}]}},
    },
    house_events={"on": True},
    parameters={"rate": {"lognormal-deviate": [1e-3, 3, 0.95]}},
    common_cause={
        "g": {"model": "mgl", "members": list("xyz"), "factors": [0.2, 0.1], "failure_rate": 1e-3}
    },
    duration=300,
)


def test_time_models_groups_and_the_duration_are_written(save):
    outcome = solve(WHOLE)
    assert solve(save(outcome.files["fault-tree.xml"])).metrics == approx(outcome.metrics)


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
def test_scram_agrees_on_what_is_written(save):
    outcome = solve(WHOLE)
    options = ["--bdd", "--probability", "true", "--ccf", "true", "--mission-time", "300"]
    answer = subprocess.check_output(["scram", *options, save(outcome.files["fault-tree.xml"])])
    theirs = float(re.search(rb'<sum-of-products[^>]* probability="([^"]+)', answer)[1])
    assert outcome.metrics["probability"] == approx(theirs, rel=1e-5)


def event(name, value, role="public"):
    opening = f'<define-basic-event name="{name}" role="{role}">'
    return f'{opening}<float value="{value}"/></define-basic-event>'


def test_a_cardinality_that_can_never_occur_is_refused(save):
    inputs = "".join(f'<basic-event name="f{i}"/>' for i in range(3))
    text = f"""<opsa-mef><define-fault-tree name="fans"><define-gate name="hot">
        <cardinality min="3" max="2">{inputs}</cardinality></define-gate>
        {"".join(event(f"f{i}", 0.05) for i in range(3))}</define-fault-tree></opsa-mef>"""
    with pytest.raises(InputError, match=r"line 2.*min \(3\) is above max \(2\)"):
        load_study(save(text))


def test_a_public_name_comes_before_a_private_one_of_an_outer_container(save):
    text = f"""<opsa-mef><define-fault-tree name="F">
        <define-gate name="top"><or><gate name="g"/><basic-event name="b"/></or></define-gate>
        {event("b", 0.1)}{event("a", 0.9, "private")}
        <define-component name="K">{event("c", 0.1)}<define-gate name="g">
          <and><basic-event name="a"/><basic-event name="c"/></and></define-gate></define-component>
        </define-fault-tree><model-data>{event("a", 0.001)}</model-data></opsa-mef>"""
    assert solve(save(text)).metrics["probability"] == approx(0.10009)
