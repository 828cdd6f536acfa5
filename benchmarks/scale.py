"""Missed deadlines and start-up time, with 1000 agents at speed 1."""

from statistics import median

from benchmarks.harness import against, header, row, run, sized

AGENTS, SECONDS, RUNS = sized((1000, 20, 5), (50, 2, 2))


def measure() -> None:
    header("seed", "start-up, s", "triggers", "misses", "median delay, ms", "worst, ms", "verdict")
    summaries = []
    for seed in range(RUNS):
        summaries.append(summary := run(AGENTS, f"--duration={SECONDS}", f"--seed={seed}"))
        delay = summary["detection_delay"]
        counts = f"{summary['startup_seconds']:.2f}", f"{delay['samples']:,}", delay["misses"]
        row(seed, *counts, *(f"{delay[k] * 1e3:.3g}" for k in ("p50", "max")), summary["verdict"])
    clean = sum(summary["verdict"] == "pass" for summary in summaries)
    startup = median(summary["startup_seconds"] for summary in summaries)
    print(f"\nShare of the runs of {AGENTS} that pass: {against(clean / RUNS, 0.8, at_least=True)}")
    print(f"Median start-up, s: {against(startup, 6)}")
