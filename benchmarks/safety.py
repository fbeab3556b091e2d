"""A safety study of 40 parts, 12 effectors and four phases, and the same with other rates.

The target is 5 minutes on two cores, which is 600 s of CPU, and 1 GB.
"""

import json

from effectors import many_effectors
from harness import fresh_home, report, timed_run

SURFACES = [
    *(f"{side}_{part}_aileron" for side in ("left", "right") for part in ("inner", "outer")),
    *("left_elevator", "right_elevator", "upper_rudder", "lower_rudder"),
]
BUSES = 4


def study() -> dict:
    """Four engines with a pump each, and eight surfaces with two servos on different buses."""
    latent = {"check_interval": "300 h"}
    parts = {f"computer_{n}": {"failure_rate": 2e-5} for n in range(4)}
    derived = {"no_computer": {"when": " and ".join(parts)}}
    for n in range(BUSES):
        parts[f"bus_{n}"] = {"failure_rate": 1e-6}
        parts[f"generator_{n}"] = {"failure_rate": 5e-5}
        parts[f"battery_{n}"] = {"failure_rate": 1e-5, **latent}
        derived[f"dark_{n}"] = {"when": f"bus_{n} or (generator_{n} and battery_{n})"}
    for n in range(4):
        parts[f"engine_{n}"], parts[f"pump_{n}"] = {"failure_rate": 2e-5}, {"failure_rate": 1e-5}
        effect = {"engine_out": n, "feathered": True, "at": 10}
        derived[f"no_thrust_{n}"] = {"when": f"engine_{n} or pump_{n}", "effect": effect}
    for n, surface in enumerate(SURFACES):
        parts[f"{surface}_servo"] = {"failure_rate": 5e-5}
        parts[f"{surface}_standby"] = {"failure_rate": 1e-5, **latent}
        one = f"({surface}_servo or dark_{n % BUSES})"
        other = f"({surface}_standby or dark_{(n + 1 + n // BUSES) % BUSES})"
        effect = {"floating": surface, "at": 10}
        derived[f"{surface}_free"] = {
            "when": f"no_computer or ({one} and {other})",
            "effect": effect,
        }
    phases = {
        "takeoff": ("2 min", {"type": "take-off"}),
        "climb": ("13 min", {"type": "climbing-turn", "bank": 15}),
        "cruise": ("100 min", {"type": "level-cruise", "airspeed": 160}),
        "landing": ("5 min", {"type": "approach"}),
    }
    return {
        "kind": "safety",
        "components": parts,
        "derived": derived,
        "model": {"name": "flight", "aircraft": many_effectors(), "detected_after": "0.5 s"},
        "phases": {
            name: {"duration": duration, "set": {"manoeuvre": manoeuvre}}
            for name, (duration, manoeuvre) in phases.items()
        },
        "conditions": {
            "loss_of_control": {"severity": "catastrophic", "when": "lost"},
            "no_safe_path": {"severity": "hazardous", "when": "unsafe"},
        },
        "objectives": "part-25",
        "tolerance": 1e-10,
    }


def main() -> None:
    document = study()
    report("parts", len(document["components"]), at_least=40)
    with fresh_home() as home:
        (file := home / "study.json").write_text(json.dumps(document))
        first = timed_run(file, "--workers", 2)
        metrics = first.result["metrics"]
        report("states followed", metrics["states_followed"])
        report("flights", metrics["states_evaluated"])
        report("left out", metrics["left_out_per_hour"], "/h", at_most=1e-10)
        report("CPU time", first.cpu_seconds, "s", at_most=600)
        report("wall time", first.seconds, "s")
        report("the largest process", first.largest_mb, "MB")
        report("all processes", first.total_mb, "MB", at_most=1000)
        for change in ("engine_0.failure_rate=3e-5", "battery_0.check_interval=150 h"):
            again = timed_run(file, "--workers", 2, "--set", f"components.{change}")
            tasks = again.result["provenance"]["tasks"]["model-flight"]
            report(f"with {change}: new flights", tasks["computed"])
            report("  and CPU time", again.cpu_seconds, "s")


if __name__ == "__main__":
    main()
