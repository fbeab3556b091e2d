"""Murtha's part chooser: a decision matrix over rival parts."""

from collections.abc import Mapping


def scores(
    criteria: Mapping[str, Mapping[str, float]], weights: Mapping[str, float]
) -> dict[str, float]:
    """Each candidate's weighted sum; lower is better.

    The thesis does not say how criteria are scaled. Each is divided by its largest value here, so
    that its unit does not matter.
    """
    largest = {key: max(values[key] for values in criteria.values()) for key in weights}
    return {
        name: sum(weights[key] * values[key] / largest[key] for key in weights if largest[key])
        for name, values in criteria.items()
    }
