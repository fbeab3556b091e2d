"""How long the report of a 3,000-design sweep takes to open in Chromium.

Each opening is in a new browser that has finished starting, from the request for the file until the
plots in a 1280 x 900 window are drawn. The sweep has two objectives, so those are its Pareto plot
and parallel coordinates. The baseline is the small report of the example `pumps`.
"""

from __future__ import annotations

import statistics
import sys
import time
from pathlib import Path

from harness import fresh_home, report

import stillfly
from stillfly.report import render
from stillfly.studies.loader import load_study

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.browser import WINDOW, chromium, draw_all, find_chromium

DESIGNS = 3000
REPEATS = 5
BROWSER_START_S = 3

SWEEP = {
    "kind": "sweep",
    "study": "pumps",
    "vary": {
        "model.design.size": {"low": 0.8, "high": 1.4},
        "components.pump_a.failure_rate": {"low": 1e-4, "high": 1e-3},
        "components.pump_a.repair_rate": {"low": 0.01, "high": 0.1},
        "components.pump_b.mtbf": {"low": 2000, "high": 10000},
        "duration": {"low": 500, "high": 2000},
    },
    "method": "latin-hypercube",
    "samples": DESIGNS,
    "maximize": ["availability"],
    "minimize": ["model.design.size"],
}

IN_VIEW_DRAWN = """() => [...document.querySelectorAll(".plot")].every(
    (plot) => plot.dataset.state || plot.getBoundingClientRect().top > innerHeight)"""
PAINTED = "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def opening_s(path: Path) -> tuple[float, float]:
    """Seconds until the first screen is drawn, and until every plot is."""
    with chromium() as browser:
        page = browser.new_page(viewport=WINDOW)
        page.set_default_timeout(300_000)
        time.sleep(BROWSER_START_S)
        start = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_function(IN_VIEW_DRAWN)
        page.evaluate(PAINTED)
        first = time.perf_counter() - start
        states = draw_all(page)
        page.evaluate(PAINTED)
        if set(states) != {"drawn"}:
            raise SystemExit(f"the plots of {path.name} were not all drawn: {states}")
        return first, time.perf_counter() - start


def main() -> None:
    if not find_chromium():
        raise SystemExit("this benchmark needs Chromium on PATH")
    with fresh_home() as home:
        medians = {}
        for name, study in (("baseline", "pumps"), ("sweep", SWEEP)):
            document = load_study(study).document
            result = stillfly.run(document)
            start = time.perf_counter()
            (path := home / f"{name}.html").write_text(render(result, document), encoding="utf-8")
            writing_s = time.perf_counter() - start
            times = [opening_s(path) for _ in range(REPEATS)]
            medians[name] = [statistics.median(each) for each in zip(*times, strict=True)]
        first, every = medians["sweep"]
        report(f"Report of {len(result.tables['designs']):,} designs: written", writing_s, "s")
        report("  size", path.stat().st_size / 1e6, "MB")
        report("  opened, with the first screen's plots", first, "s", at_most=3)
        report("  the same, over the report of the example pumps", first / medians["baseline"][0])
        report("  opened and scrolled until every plot is drawn", every, "s")


if __name__ == "__main__":
    main()
