"""The answer of a `sobol` study in a sentence, with a bar for each index."""

from stillfly.result import Figure, Report, Result
from stillfly_reliability.sobol.spec import SobolSpec

_SHOWN = 25


def report(study: SobolSpec, result: Result) -> Report:
    rows = result.tables["indices"][:_SHOWN]
    top, share = rows[0], result.metrics["epistemic_share"]
    headline = (
        f"{top['variable']} matters most: it causes {100 * top['first_order']:.1f} % of the "
        f"variance alone, and {100 * top['total']:.1f} % with its interactions"
    )
    if share is not None and share >= 0.5:
        worth = next(row["variable"] for row in result.tables["indices"] if row["epistemic"])
        headline += (
            f"; better data could remove {100 * share:.1f} % of the variance, so measure "
            f"{worth} before redesigning"
        )
    elif share is not None:
        headline += (
            f"; better data could remove only {100 * share:.1f} % of the variance, so a redesign "
            "would help more"
        )
    bars = [
        {
            "type": "bar",
            "name": label,
            "x": [row["variable"] for row in rows],
            "y": [row[kind] for row in rows],
            "error_y": {
                "type": "data",
                "array": [row[f"{kind}_high"] - row[kind] for row in rows],
                "arrayminus": [row[kind] - row[f"{kind}_low"] for row in rows],
            },
        }
        for kind, label in (("first_order", "First order"), ("total", "Total"))
    ]
    layout = {
        "barmode": "group",
        "xaxis": {"type": "category"},
        "yaxis": {"title": {"text": "Share of the variance"}, "range": [0, 1.05]},
    }
    caption = f"Sobol indices of {study.output}, with 95 % intervals."
    return Report(f"{headline}.", [Figure("Sobol indices", bars, layout, caption)])
