"""The first moment of a command, and what `serve` starts."""

import subprocess
import sys

import httpx
import pytest

from support.labs import WATCHED, study_of
from support.processes import free_port, wait_for

# Presses Ctrl-C while a module is imported, in each of the ways in which that can come out.
INTERRUPT = """
import signal, sys
from stillfly.cli import main

class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

class Interrupter:
    def find_spec(self, name, *rest):
        if name == module and how == "in a finaliser":
            Finalised()
        elif name == module:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                if how == "plainly":
                    raise
                raise ImportError("initialisation failed")

module, how = sys.argv[1:]
sys.meta_path.insert(0, Interrupter())
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.argv = ["stillfly", "validate", "pumps"]
main()
"""


@pytest.mark.parametrize(
    ("module", "how"),
    [("typer", "plainly"), ("typer", "in a finaliser"), ("pydantic", "as another error")],
)
def test_an_early_interrupt_prints_no_traceback(module, how):
    command = [sys.executable, "-c", INTERRUPT, module, how]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (130, "")


def test_a_port_without_the_gateway_is_refused(cli):
    done = cli("serve", "flight", "--port", 8123)
    assert done.returncode == 2
    assert "stillfly serve gateway flight" in done.stderr


@pytest.mark.slow
def test_a_model_with_a_port_is_served_over_http(processes, tmp_path):
    (tmp_path / "model.py").write_text(WATCHED)
    port = free_port()
    server = processes.serve("--model", "rig=model.py:evaluate", "--port", port, "--workers", 1)
    wait_for(lambda: "listening" in server.log)
    url = f"http://127.0.0.1:{port}/v1/validate"
    assert httpx.post(url, json=study_of("rig"), timeout=60, trust_env=False).is_success
