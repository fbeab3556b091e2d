"""Follows docs/tutorial.md as a reader would, and checks what it says."""

import csv
import math
import os
import re
import subprocess
from pathlib import Path

import pytest
from pytest import approx

from support.processes import STILLFLY

pytestmark = pytest.mark.slow

PAGE = (Path(__file__).parents[1] / "docs/tutorial.md").read_text()


def test_the_tutorial_works_as_written(home, tmp_path):
    path = f"{Path(STILLFLY).parent}{os.pathsep}{os.environ['PATH']}"
    for name, text in re.findall(r"Save this as `(.*)`:\n\n```\w+\n((?s:.*?))```", PAGE):
        (tmp_path / name).write_text(text)
    printed = []
    for command in re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL):
        options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "text": True}
        done = subprocess.run(command, shell=True, capture_output=True, check=False, **options)
        assert done.returncode == 0, done.stderr
        printed.append(done.stdout)
    call, study, sweep = printed
    assert f"```text\n{call}```" in PAGE

    motor, battery = math.exp(-200 / 2000), math.exp(-200 / 20_000)
    both, either = battery * motor**2, battery * (1 - (1 - motor) ** 2)
    assert f"`{both:.4f}`" in PAGE
    assert f"{both:.4f}" in study
    assert "42 designs" in sweep
    assert (tmp_path / "results/report.html").exists()
    with (tmp_path / "results/front.csv").open(encoding="utf-8-sig") as file:
        front = [{key.split()[0]: x for key, x in row.items()} for row in csv.DictReader(file)]
    names = ("model.design.motor_power", "nominal_mass", "availability")
    rows = sorted([float(row[name]) for name in names] for row in front)
    assert [row[2] for row in rows] == approx([both, either])
    for power, mass, availability in rows:
        assert f"| {power:g} | {mass:g} | {availability:.4f} |" in PAGE
