"""The HTML of a report. Every piece of text passes through `escape` or `_json` on its way in."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from html import escape
from pathlib import PurePath
from typing import Any
from urllib.parse import urlsplit

from stillfly.report import assets
from stillfly.report.figures import is_wide, needs_plotly, plot_of
from stillfly.report.tables import columns_of
from stillfly.result import Figure, Result, strict
from stillfly.studies.study import parse_study

MAX_TABLE_CELLS = 500_000
MAX_STUDY_CHARACTERS = 200_000

_UNFINISHED = {
    "queued": "This run is waiting to start.",
    "running": "This run has not finished yet.",
    "cancelled": "This run ended early, before it had an answer.",
    "failed": "This run failed.",
}


def render(
    result: Result,
    document: Mapping[str, Any] | None,
    *,
    title: str | None = None,
    script_url: str | None = None,
) -> str:
    """The report of `result`, a run of the resolved study `document`.

    The page needs no other file, unless `script_url` says where to load Plotly from. If the
    study's own plots cannot be made, the page says why and still shows the numbers. `title` is for
    a study that has none.
    """
    headline, figures, plots, notices = _answer(result, document)
    file = PurePath(getattr(document, "file", None) or "").name
    title = str((document or {}).get("title") or title or file or f"{result.kind} study")
    tables = {name: _table(rows, result.units) for name, rows in result.tables.items() if rows}
    scripts, allowed = _scripts(any(map(needs_plotly, figures)), script_url)
    sections = [
        f'<p class="about"><b>Stillfly</b> · {escape(title)} · run {escape(result.id)}</p>',
        f"<h1>{escape(headline)}</h1>",
        *(f'<p class="notice bad">{escape(notice)}</p>' for notice in notices),
        _warnings(result.warnings),
        _figures(figures, plots),
        _metrics(result),
        '<div id="tables"></div>',
        "<noscript><p class='notice'>Plots and tables need JavaScript.</p></noscript>",
        _provenance(result.provenance),
        _study(document),
    ]
    body = "\n".join(filter(None, sections))
    page = f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{escape(assets.policy(*allowed))}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)} · Stillfly</title>
<link rel="icon" href="data:,">
<style>{assets.style_sheet()}</style>
</head>
<body>
<main>
{body}
</main>
<script type="application/json" id="content">{_json({"plots": plots, "tables": tables})}</script>
"""
    # JSON can spell half of a surrogate pair, which no encoding can write.
    return page.encode(errors="replace").decode() + f"{scripts}\n</body>\n</html>\n"


def _answer(
    result: Result, document: Mapping[str, Any] | None
) -> tuple[str, list[Figure], list[dict[str, Any]], list[str]]:
    """The headline, the figures, the same as the browser takes them, and what went wrong."""
    if result.status != "done":
        cause = (result.error or {}).get("message")
        headline = _UNFINISHED[result.status]
        if result.status == "cancelled" and any(result.tables.values()):
            headline = "This run ended early. The rows that it had finished are below."
        return headline, [], [], [str(cause)] if cause else []
    try:
        report = parse_study(dict(document or {})).report(result)
        plots = [plot_of(figure) for figure in report.figures]
        _json(plots)
    except Exception as error:  # A kind can be a lab's own, and its fault must not cost the run.
        notice = f"The summary and plots could not be made: {type(error).__name__}: {error}"
        return "This run finished; its numbers are below.", [], [], [notice]
    return report.headline, report.figures, plots, []


def _scripts(with_plotly: bool, script_url: str | None) -> tuple[str, list[str]]:
    """The script elements, and the policy's sources that admit them."""
    inline = [f"{assets.page_script()}\nfillReport(document);"]
    linked, allowed = "", []
    if with_plotly and script_url:
        address = urlsplit(script_url)
        linked = f'<script src="{escape(script_url)}"></script>\n'
        allowed = [f"{address.scheme}://{address.netloc}" if address.scheme else "'self'"]
    elif with_plotly:
        inline.insert(0, assets.plotly_script())
    elements = linked + "\n".join(f"<script>{script}</script>" for script in inline)
    return elements, allowed + [assets.script_hash(script) for script in inline]


def _json(value: Any) -> str:
    """JSON that cannot end the script element around it."""
    return json.dumps(value, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")


def _warnings(warnings: list[str]) -> str:
    items = "".join(f"<li>{escape(warning)}</li>" for warning in warnings)
    # The list scrolls when it is long, so that it cannot push the plots out of sight.
    count = f"<h2>{len(warnings):,} warnings</h2>" if len(warnings) > 5 else ""
    return items and f'{count}<ul class="notice" aria-label="Warnings">{items}</ul>'


def _figures(figures: list[Figure], plots: list[dict[str, Any]]) -> str:
    elements = [
        f'<figure class="{"wide" if is_wide(figure) else "half"}"><h2>{escape(figure.title)}</h2>'
        f'<div class="plot" role="group" aria-label="{escape(figure.title)}" '
        f'style="height:{escape(str(plot["layout"]["height"]))}px"></div>'
        f"<figcaption>{escape(figure.caption)}</figcaption></figure>"
        for figure, plot in zip(figures, plots, strict=True)
    ]
    return '<div class="figures">' + "\n".join(elements) + "</div>" if elements else ""


def _metrics(result: Result) -> str:
    pairs = "".join(
        f'<div><dt>{escape(name)}</dt><dd title="{escape(str(value))}">{escape(_shown(value))} '
        f'<span class="unit">{escape(result.units.get(name, ""))}</span></dd></div>'
        for name, value in result.metrics.items()
    )
    width = f"column-width:{max(map(len, result.metrics), default=0) + 16}ch"
    return pairs and f'<h2>Metrics</h2><dl class="pairs" id="metrics" style="{width}">{pairs}</dl>'


def _shown(value: Any) -> str:
    """Six digits, and more where fewer would show a probability just under 1 as 1."""
    if value is None or value != value:
        return "undefined"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    digits = 3 + math.ceil(-math.log10(1 - value)) if 0.999 < value < 1 else 6
    return f"{value:.{min(digits, 16)}g}"


def _table(rows: list[dict[str, Any]], units: Mapping[str, str]) -> dict[str, Any]:
    columns = columns_of(rows)
    kept = rows[: MAX_TABLE_CELLS // max(len(columns), 1)]
    return {
        "columns": columns,
        "units": [units.get(name, "") for name in columns],
        "rows": strict([[row.get(name) for name in columns] for row in kept]),
        "total": len(rows),
    }


def _provenance(provenance: Mapping[str, Any]) -> str:
    pairs = "".join(
        f"<div><dt>{escape(name)}</dt><dd>{escape(_shown(value))}</dd></div>"
        for name, value in _flatten(provenance).items()
    )
    return (
        pairs and f'<details><summary>Provenance</summary><dl class="pairs">{pairs}</dl></details>'
    )


def _flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for name, value in values.items():
        if isinstance(value, Mapping):
            flat.update(_flatten(value, f"{prefix}{name}."))
        else:
            flat[f"{prefix}{name}"] = (
                ", ".join(map(str, value)) if isinstance(value, list) else value
            )
    return flat


def _study(document: Mapping[str, Any] | None) -> str:
    if not document:
        return ""
    text = json.dumps(strict(dict(document)), indent=2, ensure_ascii=False, default=str)
    if (left_out := len(text) - MAX_STUDY_CHARACTERS) > 0:
        text = f"{text[:MAX_STUDY_CHARACTERS]}\n... and {left_out:,} more characters"
    return f'<details><summary>Study</summary><pre tabindex="0">{escape(text)}</pre></details>'
