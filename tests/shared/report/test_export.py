import csv
import io
import json
import math

import pytest

from stillfly import InputError, Result
from stillfly.report.export import write_result
from stillfly.report.tables import table_to_csv
from stillfly.studies.loader import load_study


def test_a_formula_stays_text_in_a_csv_and_a_number_stays_a_number():
    rows = [
        {"=name": "=1+1", "failed": ["@a", "b"], "x": -0.1 - 0.2},
        {"=name": 'a,"b"\n', "safe": True},
    ]
    assert list(csv.reader(io.StringIO(table_to_csv(rows)))) == [
        ["'=name", "failed", "x", "safe"],
        ["'=1+1", "'@a + b", "-0.30000000000000004", ""],
        ['a,"b"\n', "", "", "true"],
    ]


def test_the_document_is_strict_json_and_reads_back():
    result = Result(
        "r", "k", metrics={"a": math.inf, "b": math.nan}, tables={"t": [{"c": -math.inf}]}
    )
    document = json.loads(result.to_json(), parse_constant=pytest.fail)
    assert document["metrics"] == {"a": "inf", "b": None}
    assert Result.from_dict(document).tables == result.tables
    with pytest.raises(InputError, match="upgrade"):
        Result.from_dict({**document, "format": 2})


def test_names_cannot_leave_the_folder_or_replace_each_other(tmp_path):
    files = {
        "../../up.txt": "1",
        "/root.txt": "2",
        "RESULT.json": "3",
        "a/x.txt": "4",
        "a/X.txt": "5",
    }
    result = Result("r", "multistate", "failed", tables={"../t": [{"a": 1}]}, files=files)
    write_result(result, load_study("pumps").document, tmp_path / "deep/out")
    written = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert len(written) == 8
    assert all(path.is_relative_to(tmp_path / "deep/out") for path in written)
