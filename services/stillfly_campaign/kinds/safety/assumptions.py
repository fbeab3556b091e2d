"""What a reviewer must know that the figures of a safety study rest on."""

from __future__ import annotations

from collections.abc import Iterator

from stillfly_campaign.kinds.safety.assessment import Assessment
from stillfly_campaign.kinds.safety.objectives import allowances


def assumptions(assessment: Assessment) -> Iterator[tuple[str, str]]:
    """Each topic, with a sentence or two."""
    study, cycle = assessment.study, assessment.risk.cycle
    phases = ", ".join(f"{name} {each.duration:.4g} h" for name, each in study.phases.items())
    yield "flight", f"Every flight lasts {study.flight_hours:.6g} h: {phases}."
    source = study.objectives if isinstance(study.objectives, str) else "the study"
    allowed = ", ".join(f"{k} {v:g}" for k, v in allowances(study.objectives).items())
    yield (
        "objectives",
        (
            f"Per flight hour, from {source}: {allowed}. No single failure or common cause may be "
            "catastrophic."
        ),
    )
    yield (
        "occurrence",
        (
            "A condition occurs if a state meets it at any moment of one of its phases. Nothing is "
            "repaired in flight, and every flight is flown to its end."
        ),
    )
    latent = {
        name: study.flights_in(part.check_interval) for name, part in study.components.items()
    }
    listed = ", ".join(f"{name} every {n:,} flights" for name, n in latent.items() if n > 1)
    yield (
        "latent failures",
        (
            f"These stay failed until a check finds them: {listed}. All "
            "other parts are sound at each take-off."
            if listed
            else "There are none: every part is sound at each take-off."
        ),
    )
    if cycle.length > 1:
        which = "all of them" if cycle.whole else "the first, the last and a sample"
        yield (
            "cycle",
            (
                f"Checks and replacements repeat after {cycle.length:,} flights, and figures "
                f"are averaged over them. The worst flight is the worst of {which}."
            ),
        )
    ties = [
        *study.common_causes,
        *(f"the factor on {n}" for n, p in study.components.items() if p.failure_factor),
    ]
    but = f", but for {', '.join(ties)}" if ties else ""
    yield (
        "independence",
        f"Parts fail independently{but}. Their order changes no state.",
    )
    if assessment.rates.evidence:
        yield (
            "uncertain rates",
            (
                "An objective is held against the worst figure that the rates allow, with each "
                "rate between the means of its lower and of its upper ends."
            ),
        )
    models = [record.model for record in assessment.findings.distinct]
    for text in dict.fromkeys(model.assumptions(study.failures.effects) for model in models):
        if text:
            yield "model", text
    if any(model.by_effects for model in models):
        yield (
            "model",
            (
                "In each phase a failure is flown as its effect says, also when it is carried in "
                "from an earlier phase or flight."
            ),
        )
    left = assessment.arising(assessment.judgement.open).max()
    yield (
        "completeness",
        (
            f"States not evaluated count against each condition that they could meet, and "
            f"add at most {left:.2g} an hour. Combinations among them are not listed."
            if left
            else "No state that could add to a condition was left out."
        ),
    )
    yield (
        "undetermined",
        "A state that the model cannot decide counts against each condition that rests on it.",
    )
    yield "scope", "Stillfly informs a design and certifies nothing."
