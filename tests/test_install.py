"""Installs as a user does: into a new environment, outside the checkout."""

import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import httpx
import pytest

from stillfly.studies import examples
from support.processes import free_port, wait_for

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
UV = str(Path(sys.executable).with_name("uv"))


def call(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_flies_the_king_air_and_serves_its_pages(source, processes, tmp_path):
    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call(UV, "build", "--wheel", "--out-dir", tmp_path, ROOT, cwd=tmp_path)
        (target,) = tmp_path.glob("*.whl")
        shipped = zipfile.ZipFile(target).namelist()
        assert {f"stillfly_examples/{name}.yaml" for name in examples.files()} <= set(shipped)
    call(UV, "venv", "--python", sys.executable, "env", cwd=tmp_path)
    pins = ROOT / "deploy/requirements.txt"
    call(UV, "pip", "install", "--python", "env", "--constraint", pins, target, cwd=tmp_path)
    stillfly, port = tmp_path / "env/bin/stillfly", free_port()

    server = processes.spawn(stillfly, "serve", "gateway", "--port", port)
    result = json.loads(call(stillfly, "run", "king-air", "--json", cwd=tmp_path))
    assert [state["safe"] for state in result["tables"]["states"]].count(True) == 7
    wait_for(lambda: "listening" in server.log, what="the server")
    with httpx.Client(
        base_url=f"http://127.0.0.1:{port}", trust_env=False, follow_redirects=True
    ) as http:
        page = http.get("/").raise_for_status()
        assets = re.findall(r'(?:src|href)="([^"#:]+\.(?:js|css))"', page.text)
        assert assets
        assert all(http.get(page.url.join(asset)).is_success for asset in assets)
