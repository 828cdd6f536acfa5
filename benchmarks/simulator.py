"""The simulator's engine beside `solve_ivp`, and `simulate` with its audit at scale."""

import time
from collections.abc import Callable
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

import etcon
from benchmarks.harness import against, header, row, simulate, sized
from benchmarks.ivp_reference import Event, ivp_events
from etcon.agent.plugins import Plugins
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.graphs.linear import adjacency
from etcon.simulator.engine import Engine

ACCURACY = 1e-9  # of event times over the first 5 s, as the tests ask of the engine


def measure() -> None:
    _beside_solve_ivp()
    print()
    _at_scale()


def _beside_solve_ivp() -> None:
    scenario = etcon.scenario("paper-printed")
    weights = adjacency(Graph(scenario.names, scenario.edges)).toarray()
    with TemporaryDirectory() as folder:
        exact = etcon.simulate(scenario, out=folder).broadcasts

    def integrate(rtol: float) -> list[Event]:
        return ivp_events(weights, scenario.x0, scenario.sigma, scenario.delta, 20.0, rtol)

    def accurate(rtol: float) -> bool:
        found, early = [event.t for event in integrate(rtol)], exact["t"][exact["t"] < 5]
        # Rounding grows near consensus, and can move one last event past the end.
        same_work = abs(len(found) - len(exact)) <= 1
        return same_work and np.abs(found[: len(early)] - early).max() < ACCURACY

    def engine() -> None:
        Engine(scenario, [Plugins()] * scenario.size, lambda agent, data: None).run()

    rtol = next(filter(accurate, (10.0**-digits for digits in range(3, 14))))
    pairs = [(_seconds(lambda: integrate(rtol)), _seconds(engine)) for _ in range(sized(15, 2))]
    header(f"solve_ivp at rtol {rtol:g}, ms", "engine with its logs, ms", "times as fast")
    ratio = against(median(slow / fast for slow, fast in pairs), 15, at_least=True)
    row(*(f"{median(times) * 1e3:.3g}" for times in zip(*pairs, strict=True)), ratio)


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _at_scale() -> None:
    header("agents", "broadcasts", "seconds", "peak MB", "µs per broadcast", "bytes per broadcast")
    _, idle = simulate(2)
    costs = []
    for agents in sized((1000, 10_000), (100, 200)):
        events, (_, seconds, peak) = simulate(agents)
        costs.append(((seconds - idle.seconds) / events * 1e6, (peak - idle.peak_bytes) / events))
        figures = (seconds, peak / 1e6, *costs[-1])
        row(f"{agents:,}", f"{events:,}", *(f"{figure:.0f}" for figure in figures))
    ratios = (against(large / small, 2) for small, large in zip(*costs, strict=True))
    row("ratio", "", "", "", *ratios)
