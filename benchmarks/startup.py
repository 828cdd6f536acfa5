"""From the launcher's first step to the common start, beside osBrain."""

from statistics import median

from benchmarks import peers
from benchmarks.harness import against, header, row, run, sized

AGENTS, ROUNDS = sized((50, 3), (5, 1))


def measure() -> None:
    pairs = [
        (run(AGENTS, "--duration=0.1")["startup_seconds"], peers.osbrain(AGENTS, 1)["startup"])
        for _ in range(ROUNDS)
    ]
    header("agents", "etcon, s", "osBrain, s", "ratio")
    ratio = against(median(own / other for own, other in pairs), 0.4)
    row(AGENTS, *(f"{median(times):.2f}" for times in zip(*pairs, strict=True)), ratio)
