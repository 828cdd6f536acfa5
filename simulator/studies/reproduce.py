"""The experiments behind the two figures of Berneburg and Nowzari's paper."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from etcon.analysis.figures import paper, render
from etcon.analysis.record.tables import write_records
from etcon.scenarios.load import load_scenario
from etcon.simulator.studies import Driver, audited

SIGMAS = [step / 10 for step in range(1, 10)]
HEARTBEATS = ("off", "auto")
RUNS = 2 + len(SIGMAS) * len(HEARTBEATS)

# The paper's Δ = 0 is beyond any clock. This one still fits below σ/d at σ = 0.1.
REAL_DELTA = 0.02


def reproduce(
    driver: Driver, folder: Path, *, real: bool, on_run: Callable[[], None]
) -> list[dict[str, Any]]:
    """Writes the figures, the σ sweep and the two main runs. Returns each run's outcome."""
    outcomes = []

    def perform(name: str, keep: bool, **keys: Any) -> Any:
        settings = {"agents.delta": REAL_DELTA} if real else {}
        scenario = load_scenario("paper-printed", settings | keys)
        result = audited(driver, scenario, folder / name if keep else None)
        figures = {key: result.summary[key] for key in ("verdict", "rate", "cost", "spread")}
        outcomes.append({"run": name, **figures})
        on_run()
        return result.run

    clean = perform("clean", True)
    noisy = perform("noisy", True, **{"disturbance.noise_variance": 0.1})
    sweep = []
    for heartbeat in HEARTBEATS:
        for sigma in SIGMAS:
            keys = {"agents.sigma": sigma, "agents.heartbeat": heartbeat}
            perform(f"sigma {sigma}, heartbeat {heartbeat}", False, **keys)
            sweep.append({"sigma": sigma, "heartbeat": heartbeat, **outcomes[-1]})
    columns = ["sigma", "heartbeat", "rate", "cost", "spread", "verdict"]
    write_records(folder / "sigma-sweep.csv", columns, sweep)
    for name, figure in (
        ("figure-1", paper.first(clean)),
        ("figure-2", paper.second(noisy, sweep)),
    ):
        for kind in ("png", "pdf"):
            (folder / f"{name}.{kind}").write_bytes(render(figure, kind))
    return outcomes
