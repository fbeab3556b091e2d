import json

import pytest

from stillfly.report import render
from stillfly.studies import examples
from stillfly.studies.loader import load_study

pytestmark = pytest.mark.slow

# The costly examples run at a smaller size.
SMALLER = {
    "king-air-geometry": {"vary": {"model.design.fin_height": {"low": 7.5, "high": 9.16}}},
    "air-taxi-safety": {
        "depth": 1,
        "phases.cruise.set.manoeuvre": {"type": "hover", "duration": 30},
    },
    "light-twin-safety": {
        "depth": 1,
        "phases": {"takeoff": {"duration": 1}, "landing": {"duration": 1}},
    },
    "hexacopter": {"depth": 1},
    "hexacopter-search": {"population": 4, "generations": 1},
    "air-taxi-transition": {"vary": {"model.manoeuvre": [{"type": "transition", "airspeed": 60}]}},
    "king-air-detection": {"vary": {"model.detected_after": {"low": 0, "high": 1}}, "points": 2},
    "king-air-jams": {
        "vary": {"components.rudder.effect.angle": {"low": 0, "high": 24}},
        "points": 2,
        "tolerance": 0.5,
    },
    "antarctic-uav-sweep": {"samples": 200},
    "antarctic-uav-campaign-sweep": {"levels": 13},
    "antarctic-uav-optimize": {"budget": 300},
    "lubrication-front": {"points": 3, "budget": 600},
}


@pytest.mark.parametrize("name", examples.files())
def test_every_example_runs_and_reports(run_study, name):
    study, result = load_study(name, SMALLER.get(name)), run_study(name, SMALLER.get(name))
    assert examples.files()[name].read_text().startswith("# ")
    assert json.loads(result.to_json())["status"] == "done"
    assert result.metrics
    assert study.spec.report(result).headline
    assert result.id in render(result, study.document)
