"""From a `sobol` study to its metrics and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import RunError
from stillfly.studies.outcome import Outcome
from stillfly_reliability.sobol.indices import Indices, estimate
from stillfly_reliability.sobol.spec import SobolSpec
from stillfly_reliability.uncertain.distributions import Joint
from stillfly_reliability.uncertain.response import Inner, Response

if TYPE_CHECKING:
    from stillfly.studies.context import Context

# Half-widths of an interval, as a share of the variance, past which a ranking may be wrong.
_WIDE_MARGIN = 0.15


def run(study: SobolSpec, context: Context) -> Outcome:
    inner = Inner(study, context)
    response = Response(study, study.output, inner)
    names, constants = response.inputs, study.constants()
    joint = Joint({n: study.variables[n].marginal(study.unit_of(n), constants) for n in names})
    samples = 1 << ((study.samples or (512 if response.is_costly else 16_384)) - 1).bit_length()

    def output(u: Array) -> Array:
        return response.everywhere(joint.values(u), len(u))

    groups = [[place] for place in range(len(names))]
    epistemic = [place for place, name in enumerate(names) if study.variables[name].epistemic]
    if 0 < len(epistemic) < len(names) and epistemic not in groups:
        groups.append(epistemic)
    found = estimate(output, len(names), groups, samples, study.seed)
    if found is None:
        raise RunError(
            f"the output has the same value at all {2 * samples:,} sampled points, "
            "so it has no variance to share out"
        )

    rows = [
        {
            "variable": name,
            **_columns(found, names.index(name) if name in names else None),
            "epistemic": variable.epistemic,
        }
        for name, variable in study.variables.items()
    ]
    size = np.abs(found.outputs).max()
    metrics: dict[str, Any] = {
        "mean": found.outputs.mean(),
        "std": size * (found.outputs / size).std(ddof=1),
    }
    for row in rows:
        metrics |= {f"{kind}_{row['variable']}": row[kind] for kind in ("first_order", "total")}
    share = None
    if any(variable.epistemic for variable in study.variables.values()):
        share = float(len(epistemic) == len(names))
        if 0 < len(epistemic) < len(names):
            share = float(np.clip(found.first_order[groups.index(epistemic)], 0, 1))
    metrics |= {"epistemic_share": share, "evaluations": samples * (len(groups) + 2)}

    warnings = [*study.unused_warning(), *inner.warnings()]
    if (margin := max(found.first_order_margin.max(), found.total_margin.max())) > _WIDE_MARGIN:
        warnings.append(
            f"An index is known only to +/- {margin:.2f}. Raise `samples` ({samples:,}), or study "
            "the logarithm of an output that spans decades."
        )
    return Outcome(
        metrics,
        {"indices": sorted(rows, key=lambda row: -row["total"])},
        dict.fromkeys(("mean", "std"), response.unit) if response.unit else {},
        warnings,
    )


def _columns(found: Indices, place: int | None) -> dict[str, float]:
    """An index and its interval, cut to the range 0 to 1 that sampling noise can leave."""
    columns = {}
    for kind in ("first_order", "total"):
        middle = margin = 0.0
        if place is not None:
            middle, margin = getattr(found, kind)[place], getattr(found, f"{kind}_margin")[place]
        for suffix, value in (("", middle), ("_low", middle - margin), ("_high", middle + margin)):
            columns[kind + suffix] = float(np.clip(value, 0, 1))
    return columns
