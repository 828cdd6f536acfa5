"""What a plant adds to the detection delay, at 20 agents in a plane."""

from statistics import median

from benchmarks.harness import against, header, row, run, sized

AGENTS, SECONDS, ROUNDS = 20, sized(6, 2), sized(3, 1)
UNICYCLES = ["--set=plant.kind=unicycle", "--set=plant.max_speed=1", "--set=plant.max_turn_rate=4"]


def measure() -> None:
    pairs = []
    for seed in range(ROUNDS):
        flags = [f"--duration={SECONDS}", f"--seed={seed}", "--set=agents.dimension=2"]
        pairs.append(
            [run(AGENTS, *flags, *plant)["detection_delay"]["p50"] for plant in ([], UNICYCLES)]
        )
    header("integrators, median µs", "unicycles, median µs", "ratio")
    ratio = against(median(unicycle / ideal for ideal, unicycle in pairs), 1.5)
    row(*(f"{median(delays) * 1e6:.0f}" for delays in zip(*pairs, strict=True)), ratio)
