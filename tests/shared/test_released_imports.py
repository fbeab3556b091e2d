"""Programs written against 0.1.0 keep their imports."""

import subprocess
import sys
from pkgutil import resolve_name

import pytest

import stillfly
from stillfly.aliases import MOVED

IN_THE_MANUAL = [
    *(f"stillfly:{name}" for name in ("Client", "InputError", "Result", "RunError", "Session")),
    *(f"stillfly:{name}" for name in ("StillflyError", "Variable", "model", "run")),
    "stillfly.api:RunSummary",
    "stillfly.loader:load_study",
    "stillfly.models:Model",
    "stillfly.report:render",
    "stillfly.result:Figure",
    "stillfly.result:Report",
    "stillfly.study:Study",
    "stillfly_gateway.schemas.__main__:main",
    "stillfly_models.antarctic_uav.calibration:calibrate",
    "stillfly_models.lubrication.calibration:calibrate",
]


@pytest.mark.parametrize("name", IN_THE_MANUAL)
def test_what_the_manual_showed_is_still_there(name):
    found = resolve_name(name)
    assert callable(found)
    assert found is getattr(stillfly, name.partition(":")[2], found)


def test_every_public_name_can_be_imported():
    assert [getattr(stillfly, name).__name__ for name in stillfly.__all__] == stillfly.__all__


@pytest.mark.parametrize("old", MOVED)
def test_a_moved_module_is_the_same_under_both_names(old):
    assert resolve_name(old) is resolve_name(MOVED[old])


def test_a_labs_own_model_class_works_in_a_new_interpreter():
    code = """
from stillfly.states import StateResult
from stillfly.models import Model
from stillfly.spec import Hours, validate

class Pump(Model):
    life: Hours
    def evaluate(self, failures, prepared):
        return StateResult({"life": self.life})

print(validate(Pump, {"name": "pump", "life": "2 days"}).evaluate([], None).outputs["life"])
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "48.0\n"
