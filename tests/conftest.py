import os
import subprocess

import pytest
from hypothesis import HealthCheck, settings

import stillfly
from support.processes import STILLFLY, Processes

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--kills", type=int, default=8, help="faults in each test of tests/shared/engine/faults"
    )
    parser.addoption("--fault-seed", type=int, default=1, help="their seed")


@pytest.fixture(scope="session", autouse=True)
def _own_settings(tmp_path_factory):
    """No test sees the developer's own store or broker."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("STILLFLY_")]:
            patch.delenv(name)
        patch.setenv("STILLFLY_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(scope="session")
def run_study(_own_settings, tmp_path_factory):
    """`stillfly.run(study, overrides)` on one warm engine, with a store of its own."""
    session = stillfly.Session(workers=2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("STILLFLY_HOME", str(tmp_path_factory.mktemp("shared-home")))
        session.__enter__()
    yield session.run
    session.__exit__()


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty STILLFLY_HOME for this test and the processes that it starts."""
    monkeypatch.setenv("STILLFLY_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture
def cli(home, tmp_path):
    """`cli("run", "pumps", "--json", env={...})`: the finished command, run in tmp_path."""

    def run(*arguments, env=None, cwd=tmp_path, timeout=240):
        return subprocess.run(
            [STILLFLY, *map(str, arguments)],
            env={**os.environ, **(env or {})},
            cwd=cwd,
            timeout=timeout,
            capture_output=True,
            text=True,
            check=False,
        )

    return run


@pytest.fixture
def processes(home, tmp_path):
    """Starts commands in the background, and ends them after the test."""
    with Processes(tmp_path) as started:
        yield started
