"""Missed deadlines at 250 and 1000 agents."""

from benchmarks.harness import header, row, run

SPEEDS = (0.25, 0.5, 0.75, 1.0, 1.5)


def measure() -> None:
    header("agents", "speed", "seed", "triggers", "misses", "median delay, ms", "worst, ms")
    clean = sum(_is_clean(250, 1.0, seed) for seed in range(5))
    highest = None
    for speed in SPEEDS:
        if not _is_clean(1000, speed, 0):
            break
        highest = speed
    print(f"\n250 agents: no miss in {clean} of 5 runs (target: 4).")
    print(f"1000 agents: highest speed without a miss {highest} (target: 0.25).")


def _is_clean(agents: int, speed: float, seed: int) -> bool:
    summary = run(agents, "--duration=20", f"--speed={speed}", f"--seed={seed}")
    delay = summary["detection_delay"]
    real = [f"{delay[key] / speed * 1e3:.3g}" for key in ("p50", "max")]
    row(agents, speed, seed, f"{delay['samples']:,}", delay["misses"], *real)
    return bool(summary["verdict"] == "pass")
