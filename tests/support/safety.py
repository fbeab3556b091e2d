"""Small safety studies, and a simulation of their flights that shares no code with Stillfly."""

import math

import numpy as np

from support.joined import solve


def safety(components, when, phases=None, severity="hazardous", during=None, **more):
    """One condition, `it`. A number stands for a part's failure rate, or for a phase's hours."""
    parts = {n: c if isinstance(c, dict) else {"failure_rate": c} for n, c in components.items()}
    phases = {
        n: p if isinstance(p, dict) else {"duration": p} for n, p in (phases or {"all": 2}).items()
    }
    condition = {"severity": severity, "when": when, "phases": during}
    return {
        "kind": "safety",
        "components": parts,
        "phases": phases,
        "conditions": {"it": condition},
        **more,
    }


def per_hour(*arguments, **more):
    return solve(safety(*arguments, **more)).metrics["it_per_hour"]


def random_study(seed):
    """Likely failures, and a margin that some raise, so that a second can make up for a first."""
    draw = np.random.default_rng(seed)
    names = [f"p{i}" for i in range(draw.integers(2, 6))]
    phases = {
        f"z{i}": {"duration": draw.uniform(0.2, 1), "set": {"design.need": draw.uniform(0.6, 2.2)}}
        for i in range(draw.integers(1, 4))
    }
    flight = sum(phase["duration"] for phase in phases.values())
    parts = {name: {"failure_rate": draw.uniform(0.02, 0.25)} for name in names}
    for part in parts.values():
        if draw.random() < 0.5:
            part["check_interval"] = flight * (
                int(draw.choice([2, 3, 4, 6])) - draw.uniform(0, 0.9)
            )
    if seed % 3 == 1:
        parts["p0"]["failure_factor"] = f"{seed % 2} + 3*p1"
    if seed % 4 == 2:
        del parts["p1"]["failure_rate"]
        life = {"distribution": "weibull", "scale": 5 * flight, "shape": 2.5}
        parts["p1"] |= {"life": life, "replace_every": 4 * flight}
    signs = draw.choice([1, -1] if seed % 2 else [1], len(names)) * draw.uniform(
        0.8, 1.6, len(names)
    )
    moment = " + ".join(f"{weight:.3f}*{name}" for weight, name in zip(signs, names, strict=True))
    model = {
        "name": "formula",
        "design": {"need": 1},
        "outputs": {"margin": f"need - abs({moment})"},
    }
    during = [name for name in phases if draw.random() < 0.7] or None
    causes = {"fire": {"rate": 0.03, "fails": names[-2:]}} if seed % 5 < 2 else {}
    study = safety(parts, "margin < 0", phases, during=during, model=model, common_causes=causes)
    return study, signs.round(3)


def simulate(study, weights, fleet, seed):
    """The share of a fleet that meets the condition in each flight of the cycle, over its hours."""
    draw, parts = np.random.default_rng(seed), list(study["components"].values())
    flight = sum(phase["duration"] for phase in study["phases"].values())
    checks = [math.ceil(part.get("check_interval", flight) / flight - 1e-9) for part in parts]
    failed, shares = np.zeros((fleet, len(parts)), dtype=bool), []
    for number in range(12):
        failed[:, [number % check == 0 for check in checks]] = False
        met, clock = np.zeros(fleet, dtype=bool), number % 4 * flight
        for name, phase in study["phases"].items():
            counts = name in (study["conditions"]["it"]["phases"] or [name])
            now, end = np.full(fleet, clock), clock + phase["duration"]
            flying = np.arange(fleet)
            while len(flying):
                met[flying] |= counts & (
                    abs(failed[flying] @ weights) > phase["set"]["design.need"]
                )
                times = _next_times(study, failed[flying], now[flying], draw)
                first, now[flying] = times.argmin(axis=1), times.min(axis=1)
                flying, first = flying[now[flying] < end], first[now[flying] < end]
                own = first < len(parts)
                failed[flying[own], first[own]] = True
                failed[flying[~own], -2:] = True
            clock = end
        shares.append(met.mean() / flight)
    return np.array(shares), flight


def _next_times(study, failed, now, draw):
    columns = []
    for index, part in enumerate(study["components"].values()):
        dose = draw.exponential(size=len(now))
        if life := part.get("life"):
            time = life["scale"] * ((now / life["scale"]) ** life["shape"] + dose) ** (
                1 / life["shape"]
            )
        else:
            factor = (
                int(part["failure_factor"][0]) + 3 * failed[:, 1] if "failure_factor" in part else 1
            )
            time = now + dose / np.maximum(part["failure_rate"] * factor, 1e-30)
        columns.append(np.where(failed[:, index], np.inf, time))
    for cause in study["common_causes"].values():
        columns.append(now + draw.exponential(1 / cause["rate"], len(now)))
    return np.stack(columns, axis=1)
