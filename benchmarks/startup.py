"""From the launcher's first step to the common start."""

from collections import defaultdict
from statistics import median

from benchmarks import peers
from benchmarks.harness import against, header, row, run

ROUNDS = 3


def measure() -> None:
    times = defaultdict(list)
    for _ in range(ROUNDS):
        times["osBrain", 50].append(peers.osbrain(50, 1)["startup"])
        for agents in (50, 100, 1000):
            times["etcon", agents].append(run(agents, "--duration=0.1")["startup_seconds"])
    took = {key: median(values) for key, values in times.items()}
    ratios = {
        50: "÷ osBrain: " + against(took["etcon", 50] / took["osBrain", 50], 0.4),
        1000: "per agent, ÷ that at 100: "
        + against(took["etcon", 1000] / took["etcon", 100] / 10, 1.5),
    }
    header("", "agents", "start-up, s", "ratio")
    for (name, agents), seconds in took.items():
        row(name, agents, f"{seconds:.2f}", ratios.get(agents, "") if name == "etcon" else "")
