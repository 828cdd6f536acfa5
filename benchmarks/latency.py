"""Detection delay at 20 agents, beside the kernel's wake-up latency and osBrain's timers."""

import os
import pty
import threading
from collections import defaultdict
from contextlib import suppress
from statistics import median
from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.harness import against, header, row, run, sized

AGENTS, SECONDS, ROUNDS = 20, sized(7, 2), sized(3, 1)
# Each mode's targets, as multiples of cyclictest and of osBrain.
TARGETS = {"precise": (0.5, 1 / 6), "sleep": (1.3, 0.4)}


def measure() -> None:
    typical, tail = defaultdict(list), defaultdict(list)
    for seed in range(ROUNDS):
        flags = [f"--duration={SECONDS}", f"--seed={seed}"]
        typical["cyclictest"].append(peers.cyclictest(AGENTS, SECONDS))
        lateness = peers.osbrain(AGENTS, SECONDS)["lateness"]
        delays = {"osBrain": {"p50": median(lateness), "p99": np.quantile(lateness, 0.99)}}
        for mode in TARGETS:
            delays[mode] = run(AGENTS, *flags, f"--set=timing.mode={mode}")["detection_delay"]
        delays["sleep, with the live view"] = _on_a_terminal(flags)["detection_delay"]
        for name, delay in delays.items():
            typical[name].append(delay["p50"])
            tail[name].append(delay["p99"])

    header("", "median, µs (range over rounds)", "p99, µs", "÷ cyclictest", "÷ osBrain")
    for name, values in typical.items():
        ratios = ["", ""]
        if name in TARGETS:
            pairs = zip(("cyclictest", "osBrain"), TARGETS[name], strict=True)
            ratios = [against(median(np.divide(values, typical[p])), most) for p, most in pairs]
        span = f"{median(values) * 1e6:.0f} ({min(values) * 1e6:.0f}–{max(values) * 1e6:.0f})"
        row(name, span, f"{median(tail[name]) * 1e6:.0f}" if tail[name] else "", *ratios)


def _on_a_terminal(flags: list[str]) -> Any:
    terminal, side = pty.openpty()

    def drain() -> None:
        with suppress(OSError):
            while os.read(terminal, 65536):
                pass
        os.close(terminal)

    os.environ["TERM"] = "xterm"
    threading.Thread(target=drain).start()
    try:
        return run(AGENTS, *flags, stderr=side)
    finally:
        os.close(side)
