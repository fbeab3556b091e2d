"""A declared model, called without a broker."""

import numpy as np
import pytest

import stillfly
from stillfly import InputError, RunError

DESIGN = {"span": stillfly.Variable(10, "ft", low=0), "fuel": 2}


def declare(vectorised, extra=None, outputs=None):
    @stillfly.model(
        design=DESIGN,
        components=["engine", "rudder"],
        outputs=outputs or {"speed": "kt"},
        vectorised=vectorised,
    )
    def evaluate(design, failed):
        dead = failed["engine"] if vectorised else "engine" in failed
        return {"speed": design["span"] * design["fuel"] - 5 * dead, **(extra or {})}

    return evaluate


@pytest.mark.parametrize("vectorised", [False, True])
def test_a_call_has_the_defaults_units_and_checks_of_a_study(vectorised):
    model = declare(vectorised, {"mode": "cruise"})
    assert model({}, []) == {"speed": 20, "mode": "cruise"}
    assert model({"span": "30.48 m"}, ("engine",))["speed"] == pytest.approx(195)
    with pytest.raises(InputError, match="did you mean 'span'"):
        model({"spam": 1}, [])
    with pytest.raises(InputError, match=r"design\.span"):
        model({"span": -1}, [])
    with pytest.raises(InputError, match="did you mean 'engine'"):
        model({}, ["engin"])
    with pytest.raises(InputError, match="a list of names"):
        model({}, "engine")


@pytest.mark.parametrize("vectorised", [False, True])
def test_the_outputs_are_those_declared(vectorised):
    with pytest.raises(RunError, match="'sped' is not declared"):
        declare(vectorised, {"sped": 1})({}, [])
    two = {"speed": "kt", "climb": ""}
    with pytest.raises(RunError, match="'climb' is missing"):
        declare(vectorised, outputs=two)({}, [])
    assert declare(vectorised, {"lost": True}, two)({}, [])["lost"]


def test_a_vectorised_model_takes_its_own_arrays():
    model, spans = declare(True), {"span": np.array([[10], [20]])}
    assert model(spans, {"engine": np.array([[False, True]])})["speed"].tolist() == [
        [20, 15],
        [40, 35],
    ]
    assert model(spans, {})["speed"].tolist() == [[20], [40]]
    with pytest.raises(InputError, match="no variable 'spam'"):
        model({"spam": 1}, {})
    with pytest.raises(InputError, match="no component 'engin'"):
        model({}, {"engin": True})
    with pytest.raises(InputError, match="a list of names"):
        declare(False)({}, {"engine": False})
    with pytest.raises(RunError, match="cannot return 'warnings'"):
        declare(True, {"warnings": ["odd"]})({}, [])
