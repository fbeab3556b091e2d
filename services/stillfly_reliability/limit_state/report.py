"""The answer of a `limit-state` study in a sentence, with its design point and convergence."""

from stillfly.result import Figure, Report, Result
from stillfly.studies.states import Rows

_SHOWN = 25


def report(result: Result) -> Report:
    figures = []
    if rows := result.tables.get("design_point"):
        figures.append(design_point_figure("Design point", rows))
    if rows := [row for row in result.tables.get("convergence", []) if row["cov"] is not None]:
        figures.append(_convergence(rows, result.metrics["form_probability"]))
    return Report(_headline(result), figures)


def _headline(result: Result) -> str:
    metrics, method = result.metrics, result.tables["estimates"][0]["method"]
    probability, beta = metrics["failure_probability"], metrics["beta"]
    if method == "exact":
        verdict = "fails" if probability else "is met"
        return f"The limit state has no random input, and {verdict} with certainty."
    if method in ("form", "sorm"):
        return (
            f"{method.upper()} approximates the probability of failure as {probability:.3g} "
            f"(beta {beta:.3f}); no sampling has checked it."
        )
    if metrics["cov"] is None:
        return (
            f"No failure was seen: its probability is below {probability:.2g} with 95 % confidence."
        )
    low, high = metrics["failure_probability_low"], metrics["failure_probability_high"]
    if not metrics["cov"]:
        return f"Every sample failed: the probability of failure is above {low:.5g}."
    return (
        f"The probability of failure is {probability:.3g} "
        f"(95 % interval {low:.3g} to {high:.3g}; beta {beta:.2f})."
    )


def design_point_figure(title: str, rows: Rows) -> Figure:
    rows = sorted(rows, key=lambda row: -row["importance"])[:_SHOWN][::-1]
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": [row["variable"] for row in rows],
        "x": [row["normal_score"] for row in rows],
        "text": [
            f"{row['variable']} = {row['value']:.4g} {row['unit']}".strip()
            + f", importance {100 * row['importance']:.0f} %"
            for row in rows
        ],
        "textposition": "auto",
    }
    layout = {
        "xaxis": {"title": {"text": "Standard normal score"}},
        "yaxis": {"type": "category"},
        "height": 130 + 36 * len(rows),
    }
    caption = "The likeliest failure: how far each variable lies from its median there."
    return Figure(title, [bars], layout, caption)


def _convergence(rows: Rows, form_probability: float | None) -> Figure:
    def column(name: str) -> list[float]:
        return [row[name] for row in rows]

    estimate = column("failure_probability")
    spread = {
        "type": "data",
        "array": [high - middle for high, middle in zip(column("high"), estimate, strict=True)],
        "arrayminus": [middle - low for low, middle in zip(column("low"), estimate, strict=True)],
    }
    x = column("evaluations")
    data = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": rows[-1]["method"],
            "x": x,
            "y": estimate,
            "error_y": spread,
        }
    ]
    if form_probability:
        ends = {"x": [0.9 * x[0], 1.1 * x[-1]], "y": [form_probability] * 2}
        line = {"type": "scatter", "mode": "lines", "name": "FORM", "line": {"dash": "dash"}}
        data.append({**line, **ends})
    layout = {
        "xaxis": {"title": {"text": "Evaluations"}, "type": "log"},
        "yaxis": {
            "title": {"text": "Probability of failure"},
            "type": "log",
            "exponentformat": "e",
        },
    }
    return Figure("Convergence", data, layout, "The estimate and its 95 % interval as it grew.")
