import pytest

from support.gateway import GATED_MODEL, Gate, Lab


@pytest.fixture(scope="session")
def gated_model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "gated.py"
    path.write_text(GATED_MODEL)
    return f"{path}:evaluate"


@pytest.fixture(scope="session")
def shared_lab(tmp_path_factory, gated_model):
    with Lab(tmp_path_factory.mktemp("lab")) as lab:
        lab.serve_model("gated", gated_model)
        yield lab


@pytest.fixture
def lab(shared_lab):
    """A warm engine whose store holds no runs and no schedules."""
    yield shared_lab
    patterns = {"schedules": "*", "schedule-studies": "*.*", "runs": "*"}
    for name, keys in {**patterns, "run-studies": "*.*", "run-results": "*.*.*"}.items():
        store = shared_lab.call(shared_lab.engine.bus.store(name))
        shared_lab.call(store.delete(keys))


@pytest.fixture
def gateway(lab):
    with lab.gateway() as gateway:
        yield gateway


@pytest.fixture
def gate(tmp_path):
    gate = Gate(tmp_path / "gate")
    yield gate
    gate.open()
