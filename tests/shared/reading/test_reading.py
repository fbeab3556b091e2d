import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stillfly.errors import InputError
from stillfly.reading.documents import parse_document
from stillfly.reading.tables import parse_table
from stillfly.reading.text import decode

TEXT = "kind: x\nbank: 30°\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_unicode_in_any_form(encoding, end):
    warnings = []
    assert decode(TEXT.replace("\n", end).encode(encoding), "f", warnings) == TEXT
    assert warnings == []


def test_a_code_page_is_read_with_a_warning():
    warnings = []
    assert decode(TEXT.encode("cp1252"), "f", warnings) == TEXT
    assert "line 2" in warnings[0]


def test_utf_8_with_a_stray_byte_is_refused():
    with pytest.raises(InputError, match="line 3"):
        decode(TEXT.encode() + b"x: \xe9", "f")


def test_yaml_is_version_1_2_without_surprises():
    text = "a: [no, 1e-3, 010, 2026-01-01, 1:30, '5', ~]\n1: &x {b: 1, c: 2}\nd: {<<: *x, c: 3}\n"
    assert parse_document(text) == {
        "a": ["no", 1e-3, 10, "2026-01-01", "1:30", "5", None],
        "1": {"b": 1, "c": 2},
        "d": {"b": 1, "c": 3},
    }


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))


@pytest.mark.parametrize(
    ("text", "file", "line", "cause"),
    [
        ("a: 1\nb: 2\na: 3\n", "s.yaml", 3, "repeated"),
        ('{"a": 1,\n "a": 2}', "s.json", 2, "repeated"),
        ('{"a": 1,\n}', "s.json", 2, "not valid JSON"),
        ("a:\n\tb: 1\n", "s.yaml", 2, "tabs"),
        ("a: 1\nb: {f: min(x, y)}\n", "s.yaml", 2, "quotes"),
        ("a: [max(x, y) >= 1]\n", "s.yaml", 1, "quotes"),
        ("a: {mtbf: 20,000 h}\n", "s.yaml", 1, "quotes"),
        ("a: [8 h, 20,000 h]\n", "s.yaml", 1, "quotes"),
        ("a: !!python/name:os.system x\n", "s.yaml", 1, "tag"),
        ("a: 1\n---\nb: 2\n", "s.yaml", 3, "second"),
        ("a: &x [*x]\n", "s.yaml", 1, "anchor"),
        (BOMB, "s.yaml", 14, "aliases"),
        ("[" * 5000, "s.yaml", 1, "nest"),
        ("[" * 5000 + "]" * 5000, "s.json", 1, "nest"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_documents_name_line_and_cause(text, file, line, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        parse_document(text, file)
    assert (refusal.value.file, refusal.value.line) == (file, line)


_json = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=10,
)


@given(_json, st.sampled_from([None, 1, "\t"]))
def test_json_reads_as_the_standard_library_wrote_it(value, indent):
    assert parse_document(json.dumps(value, indent=indent), "s.json") == value


@settings(max_examples=400)
@given(
    st.text(alphabet="ab1:,;-?[]{}&*!|>'\"%#<\\U \n\t.", max_size=24).map(str.encode)
    | st.binary(max_size=12)
)
def test_fuzzed_bytes_are_read_or_are_an_input_error(content):
    for parse in (parse_document, parse_table):
        try:
            parse(decode(content), "f")
        except InputError as error:
            assert str(error)


@pytest.mark.parametrize(
    "text",
    [
        "failed,flow\n,1250.5\npump_a,60\n",
        "failed;flow\n;1250,5\npump_a;60\n",
        "failed;flow\n;1.250,5\npump_a;60\n",
        'failed,flow\n,"1,250.5"\npump_a,60\n',
        "Failed\tFLOW\n\t1 250.5\npump_a\t60\n",
        "sep=;\nfailed;flow\n;1250.5\npump_a;60",
        "Pump test, March\n\nfailed;flow;\n;;\n; 1250,5 ;\n\npump_a;60;\n",
        "Pump test,\nfailed,flow\n,1.2505E+03\npump_a,60\n,\n",
    ],
)
def test_tables_as_spreadsheets_save_them(text):
    table = parse_table(text, "t.csv", known=["failed", "flow"])
    assert table.rows == [{"failed": None, "flow": 1250.5}, {"failed": "pump_a", "flow": 60}]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("a;b\n1;1,250\n", 2, "thousands or decimals"),
        ("a;b\n1;1.250\n", 2, "thousands or decimals"),
        ("a;b\n1,5;2\n2.5;3\n", 2, "decimal comma"),
        ("a,b\n1,2\n1,2,5\n", 3, "no heading"),
        ("a,b\n1,2,5\n", 2, "no heading"),
        ("a,a\n1,2\n", 1, "repeated"),
        ("1,2\n3,4\n", 1, "name the columns"),
        ('a,b\n1,"x\n2,y\n3,z\n', 2, "not closed"),
        ("a,b\n", 1, "no rows"),
    ],
)
def test_doubtful_tables_are_refused_at_their_line(text, line, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        parse_table(text, "t.csv")
    assert refusal.value.line == line


def test_headings_may_give_units():
    assert parse_table("span (ft),mass [kg]\n1,2\n").units == {"span": "ft", "mass": "kg"}
