import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stillfly.errors import InputError
from stillfly.language.formula import Formula
from stillfly.language.requirement import Requirement


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2**2 + 7/2", -0.5),
        ("2**-1", 0.5),
        ("max(x, 1, 5) - min(x, 4)", 2),
        ("sin(pi/2) + log(exp(2)) + sqrt(abs(-9))", 6),
        ("(x > 2) + (x > 2) + (1 < x < 2)", 2),
        ("10 if x >= 3 and not x == 4 else 20", 10),
        ("yield * model.design.size + `left engine`", 9),
        ("1e-3*1E3 + .5", 1.5),
        ("9**9**9", math.inf),
    ],
)
def test_values(text, expected):
    values = {"x": 3, "yield": 2, "model.design.size": 4, "left engine": 1}
    assert Formula(text)(values) == pytest.approx(expected)


@pytest.mark.parametrize("text", ["x > 0", "max(x, 1)", "not x", "1 if x else 2", "x or 1"])
def test_nan_is_never_hidden(text):
    assert np.isnan(Formula(text)({"x": math.nan}))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "no meaning"),
        ("open(x)", "unknown function 'open'"),
        ("x[0]", "no meaning"),
        ("x^2", r"write \*\*"),
        ("min(x", "quote a formula"),
        ("1,5*x", "comma"),
        ("sqrt(1, 2)", "takes 1"),
        ("2x", "not valid"),
        ("1j", "not valid"),
        ("", "not valid"),
        ("-" * 5000 + "1", "nests"),
        ("1+" * 20_000 + "1", "characters"),
        ("9" * 400, "too large"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        Formula(text)


def test_an_unknown_name_comes_with_the_nearest():
    with pytest.raises(InputError, match="did you mean 'pump_a'"):
        Formula("1 - pumpa")({"pump_a": 0})


_trees = st.recursive(
    st.sampled_from([("x", 1.5), ("y", -2.0), ("3", 3.0)]),
    lambda inner: st.builds(
        lambda a, b, sign: (
            f"({a[0]} {sign} {b[0]})",
            {"+": a[1] + b[1], "-": a[1] - b[1], "*": a[1] * b[1], "<": float(a[1] < b[1])}[sign],
        ),
        inner,
        inner,
        st.sampled_from("+-*<"),
    ),
)


@given(_trees)
def test_a_generated_formula_has_its_trees_value(tree):
    assert Formula(tree[0])({"x": 1.5, "y": -2}) == tree[1]


_PIECES = [
    "x",
    "1",
    "1e9",
    ".",
    "(",
    ")",
    ",",
    "**",
    "-",
    "<",
    "=",
    " if ",
    " else ",
    "min",
    "`",
    " ",
]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(_PIECES) | st.characters(), max_size=10).map("".join))
def test_fuzzed_text_evaluates_or_is_an_input_error(text):
    for parse in (Formula, lambda text: Requirement(text).margin):
        try:
            assert parse(text)({"x": 2.0}).shape == ()
        except InputError as error:
            assert str(error)


def test_requirement_margins_and_limits():
    band, climb = Requirement("25 <= bank < 35"), Requirement("climb >= 1 m/s")
    banks = {"bank": np.array([24, 25, 33, 35, math.nan])}
    assert band.holds(banks).tolist() == [False, True, True, False, False]
    assert band.margin(banks)[:4].tolist() == [-1, 0, 2, 0]
    assert band.limits() == ("bank", 25, 35)
    assert Requirement("5 >= error").limits() == ("error", None, 5)
    assert climb.margin({"climb": 200}, {"climb": "ft/min"}) == pytest.approx(200 - 60 / 0.3048)
    with pytest.raises(InputError, match="no known unit"):
        climb.margin({"climb": 200})


@pytest.mark.parametrize("text", ["flow", "a > 1 or b > 1", "not a > 1"])
def test_what_is_no_single_comparison_is_refused(text):
    with pytest.raises(InputError):
        Requirement(text)
