"""What delay and loss do to the average, with and without `keep_average`. Simulated."""

import warnings
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import etcon
from benchmarks.harness import header, row, sized

SEEDS = 20
# delay, loss, mean length of a burst, duration
CASES = (
    (0.02, 0.0, None, 60),
    (0.2, 0.0, None, 60),
    (0.02, 0.1, None, 60),
    (0.02, 0.3, None, 120),
    (0.02, 0.3, 4.0, 300),
    (0.02, 0.5, None, 300),
    (0.02, 0.7, None, 300),
)


def measure() -> None:
    header("delay", "loss", "duration", "off: median", "off: worst", "on: median", "on: worst")
    for delay, loss, burst, duration in CASES:
        network = {"delay": delay, "jitter": delay / 2, "loss": loss, "burst": burst}
        cells = []
        for keep_average in (False, True):
            keys = {"network": network | {"keep_average": keep_average}, "duration": duration}
            errors = [_error(seed=seed, **keys) for seed in range(sized(SEEDS, 1))]
            cells += [f"{median(errors):.1e}", f"{max(errors):.1e}"]
        losses = f"{loss:.0%}" + (f" in bursts of {burst:g}" if burst else "")
        row(f"{delay * 1e3:g} ± {delay * 500:g} ms", losses, f"{duration} s", *cells)


def _error(**keys: Any) -> float:
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        return float(np.abs(etcon.simulate("paper", out=folder, **keys).final - 0.8).max())
