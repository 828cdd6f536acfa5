"""The paper's law against periodic sending, on one shared 802.15.4 channel. Simulated."""

import warnings
from math import inf
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import etcon
from benchmarks.harness import header, row, sized
from etcon.analysis.audit.summary import audit
from etcon.simulator.simulate import simulate
from etcon.simulator.studies.measures import settling_time

SIZES, SEEDS = sized(((20, 50, 100), 5), ((20,), 1))
DURATION = 60.0
AGREED = 1e-3  # of the initial spread
LAWS: dict[str, dict[str, Any]] = {
    "the paper's": {},
    "periodic, in step": {"law": "periodic"},
    "periodic, scattered": {"law": "periodic", "law_options": {"scatter": True}},
}


def measure() -> None:
    header(
        "agents",
        "law",
        "messages",
        "share lost",
        "time to agree",
        "messages by then",
        "error of the average",
    )
    for size in SIZES:
        for name, law in LAWS.items():
            runs = [_measures(size, seed, law) for seed in range(SEEDS)]
            messages, lost, settled, by_then, error = map(median, zip(*runs, strict=True))
            when = f"{settled:.1f} s" if settled <= DURATION else f"over {DURATION:g} s"
            row(size, name, f"{messages:,}", f"{lost:.1%}", when, f"{by_then:,}", f"{error:.1e}")


def _measures(size: int, seed: int, law: dict[str, Any]) -> tuple[float, ...]:
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        scenario = etcon.scenario(
            {"graph": {"kind": "random", "n": size}},
            agents={"sigma": 0.6, "delta": 0.1, **law},
            radio={"payload": 20},
            duration=DURATION,
            seed=seed,
        )
        result = audit(simulate(scenario, folder))
    summary, fates = result.summary, result.summary["messages"]
    lost = (fates["collided"] + fates["given_up"]) / fates["sent"]
    settled = settling_time(result.run, AGREED) or inf
    by_then = int((result.run.sends["t"] <= settled).sum())
    return summary["broadcasts"], lost, settled, by_then, abs(summary["average_error"])
