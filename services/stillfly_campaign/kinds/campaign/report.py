"""The answer and the figures of a `campaign` study."""

from __future__ import annotations

import math

from stillfly.result import Figure, Report, Result
from stillfly_campaign.kinds.campaign.spec import CampaignSpec
from stillfly_campaign.results import plots

_CLASS_STYLES = {
    "nominal": (plots.BLUE, "circle"),
    "degraded": (plots.SKY, "square"),
    "abort": (plots.ORANGE, "diamond"),
    "loss": (plots.RED, "x"),
}


def report_campaign(study: CampaignSpec, result: Result) -> Report:
    metrics = result.metrics
    sorties, aborted, lost = (plots.count_text(metrics[n]) for n in ("sorties", "aborted", "lost"))
    fleet = metrics.get("fleet_size_high") or metrics["fleet_size"]
    headline = (
        f"Availability on station is {plots.availability_text(metrics)}"
        f"{plots.belief_text(metrics, study.availability_target)}; of {sorties} "
        f"sorties {aborted} abort and {lost} are lost, so a fleet of "
        f"{fleet} suffices with {100 * study.confidence:g} % confidence."
    )
    if not metrics["sorties"]:
        headline = "The vehicle cannot hold station even with nothing failed, so availability is 0."
    headline += plots.caveats(result, study.model, study.failures.effects)
    figures = [_outcomes(result), *_classes(study, result), *_fleet(study, result)]
    figures += plots.belief_figures(result, study.availability_target)
    return Report(headline, [*figures, *study.model.figures(result)])


def _outcomes(result: Result) -> Figure:
    rows = result.tables["outcomes"]
    trace = plots.bars(
        plots.column(rows, "outcome"),
        plots.column(rows, "sorties"),
        [plots.BLUE, plots.ORANGE, plots.RED],
    )
    text = [f"{plots.count_text(row['sorties'])} ({100 * row['share']:.3g} %)" for row in rows]
    trace |= {"text": text, "textposition": "auto"}
    return Figure("Campaign outcomes", [trace], plots.bar_layout("sorties", len(rows)))


def _classes(study: CampaignSpec, result: Result) -> list[Figure]:
    name, traces = study.performance, []
    for label, (colour, symbol) in _CLASS_STYLES.items():
        rows = [
            r for r in result.tables["states"] if r["class"] == label and r.get(name) is not None
        ]
        if rows:
            x, y = plots.column(rows, "probability"), plots.column(rows, name)
            traces.append(plots.state_markers(rows, x, y, label, colour, symbol))
    if not traces:
        return []
    limits = zip(_CLASS_STYLES, study.thresholds.values(result.units.get(name)), strict=False)
    layout = {
        "xaxis": plots.titled("probability at the end of a sortie", type="log", exponentformat="e"),
        "yaxis": plots.axis(name, result),
        "shapes": [plots.limit_line(value, "y", label) for label, value in limits],
    }
    caption = f"A lost state that has no {name} is not shown."
    return [Figure("States by class", traces, layout, caption)]


def _fleet(study: CampaignSpec, result: Result) -> list[Figure]:
    mean, operating = result.metrics["lost"], result.metrics["operating_aircraft"]
    if not 0 < mean < 1e4:
        return []
    total, sizes, chances = 0.0, [], []
    for count in range(int(mean + 4 * math.sqrt(mean)) + 3):
        total += math.exp(count * math.log(mean) - mean - math.lgamma(count + 1))
        if total > 1e-4:
            sizes.append(operating + count)
            chances.append(min(total, 1.0))
    trace = {
        "type": "scatter",
        "x": sizes,
        "y": chances,
        "line": {"shape": "hv", "color": plots.BLUE},
    }
    layout = {
        "xaxis": plots.titled("aircraft in the fleet"),
        "yaxis": plots.titled("chance that they suffice"),
        "shapes": [plots.limit_line(study.confidence, "y", "confidence")],
    }
    caption = (
        f"{operating} aircraft operate, and the rest replace losses, taken as a Poisson count."
    )
    return [Figure("Fleet size", [trace], layout, caption)]
