"""The design rule, d (τ + Δ) ≤ σ < 1: its defaults, its refusals and its warnings."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Literal, NamedTuple

from etcon.agent.control.row import DEFAULT_DELTA, DEFAULT_HEARTBEAT, DEFAULT_SIGMA
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.text.messages import Remarks, capped, flags, refuse

# Between leaders that stand apart, φ̂ never reaches 0, so the trigger lets a follower swing about
# its target for ever. With gaps below 1/d, each step is a weighted mean, and the swing dies out.
CONTAINED_HEARTBEAT = 0.8  # times 1/d
HIGHEST_AUTO_SIGMA = 0.9
REAL_CLOCK = 0.01  # real seconds; an ordinary host wakes a process later than this now and then
COMFORTABLE_DELTA = 0.05
ROUNDING = 1e-12


class Wish(NamedTuple):
    """What a scenario gives for one agent. None leaves the value to the rule."""

    tau: float
    delta: float | None
    sigma: float | None
    heartbeat: float | Literal["auto", "off"]


class Design(NamedTuple):
    tau: float
    delta: float
    sigma: float
    heartbeat: float | None


def design_agents(graph: Graph, wishes: Sequence[Wish], remarks: Remarks) -> list[Design]:
    designs: dict[int, Design] = {}
    problems, warnings = [], []
    degrees = graph.degrees()
    beats = CONTAINED_HEARTBEAT if degrees.count(0) > 1 else DEFAULT_HEARTBEAT
    for agent, (d, wish) in enumerate(zip(degrees, wishes, strict=True), 1):
        if not d:
            continue
        design = designs[agent] = _fill(d, wish, beats)
        if problem := _problem(d, design, wish):
            problems.append(f"{graph.label(agent)}: {problem}")
        elif d * (design.tau + design.delta) > design.sigma * (1 + ROUNDING):
            warnings.append(
                f"{graph.label(agent)}: σ/d − Δ = {design.sigma / d - design.delta:.6g} s is below "
                f"τ = {design.tau:g} s, so the rate limiter may hold back a broadcast beyond Δ. "
                f"Raise agents.sigma to {d * (design.tau + design.delta):.6g}, or leave it out."
            )
    audience: dict[int, list[int]] = {k: [] for k, d in enumerate(degrees, 1) if not d}
    for listener, speaker, _ in graph.edges if audience else ():
        if speaker in audience:
            audience[speaker].append(listener)
    for leader, listeners in audience.items():
        wish = wishes[leader - 1]
        paced = listeners or [k for k, d in enumerate(degrees, 1) if d]
        period = min(designs[k].sigma / degrees[k - 1] for k in paced)
        designs[leader] = _lead(wish, period, min(designs[k].delta for k in paced))
        if wish.heartbeat == "off":
            remarks.notes.append(
                f"The heartbeat stays on for {graph.label(leader)}: a leader sends on nothing else."
            )
        elif wish.heartbeat != "auto" and wish.heartbeat < wish.tau:
            problems.append(
                f"{graph.label(leader)}: a leader's heartbeat of {wish.heartbeat:g} s is shorter "
                f'than its τ = {wish.tau:g} s. Raise agents.heartbeat, or use "auto".'
            )
    problems = capped(problems)
    if problems and needs_scaling(degrees, wishes):
        problems.append(f"To slow the whole graph until all fit, add: {flags('graph.scale=auto')}")
    refuse(problems)
    remarks.warnings += capped(warnings)
    return [designs[agent] for agent in range(1, graph.size + 1)]


def _lead(wish: Wish, period: float, delta: float) -> Design:
    """A leader keeps pace with its quickest listener, whose T and Δ are given. σ goes unused."""
    heartbeat = max(period, wish.tau) if isinstance(wish.heartbeat, str) else wish.heartbeat
    return Design(wish.tau, delta if wish.delta is None else wish.delta, DEFAULT_SIGMA, heartbeat)


def _followers(degrees: Sequence[float], wishes: Sequence[Wish]) -> list[tuple[float, Wish]]:
    return [(d, wish) for d, wish in zip(degrees, wishes, strict=True) if d]


def needs_scaling(degrees: Sequence[float], wishes: Sequence[Wish]) -> bool:
    """Whether some agent is refused for a reason that smaller weights would remove."""
    for d, wish in _followers(degrees, wishes):
        tau, delta, sigma, _ = _fill(d, wish)
        if d * (tau + delta) >= 1 - ROUNDING or (wish.delta and 0 < sigma <= d * delta):
            return True
    return False


def outruns_real_clock(degrees: Sequence[float], wishes: Sequence[Wish], speed: float) -> bool:
    """Whether some default Δ, which smaller weights would lengthen, is too short for a real run."""
    pairs = _followers(degrees, wishes)
    return any(w.delta is None and DEFAULT_DELTA / d < REAL_CLOCK * speed for d, w in pairs)


def feasible_scale(degrees: Sequence[float], wishes: Sequence[Wish]) -> float:
    """The largest factor, up to 1, on all weights that leaves room for every τ and Δ."""
    factor = 1.0
    for d, wish in _followers(degrees, wishes):
        room = HIGHEST_AUTO_SIGMA if wish.sigma is None else wish.sigma
        if wish.delta is None:
            room -= DEFAULT_DELTA
            factor = min(factor, DEFAULT_DELTA / d / COMFORTABLE_DELTA)
        elif wish.delta > 0.9 * (wish.tau + wish.delta):
            room *= 0.9  # with hardly any τ, the rule alone would allow gaps of nearly 0
        need = d * (wish.tau + (wish.delta or 0.0))
        if 0 < room * (1 + ROUNDING) < need:
            factor = min(factor, room / need)
    return 1.0 if factor > 1 - ROUNDING else factor


def worst_load(scenario: Scenario) -> float:
    """The share of the radio's time that frames need if every agent sends as often as it can.

    Of the other laws only the periodic one promises a gap. The rest are taken at T − Δ too.
    """
    period = scenario.law_options.get("period") if scenario.law == "periodic" else None
    gaps = []
    for row in scenario.rows:
        gap = period if isinstance(period, int | float) and period > 0 else row.period - row.delta
        gaps.append(max(min(math.inf if row.leader else gap, row.heartbeat or math.inf), row.tau))
    return scenario.radio_model.worst_load(gaps) if scenario.radio_model else 0.0


def real_time_warnings(scenario: Scenario) -> list[str]:
    """What only matters on a real clock."""
    warnings = []
    deltas = {row.id: row.delta for row in scenario.rows if not row.leader}
    instant = [agent for agent, delta in deltas.items() if delta == 0]
    if instant:
        warnings.append(
            f"Δ = 0 for {_who(scenario, instant)}: no real clock can meet it, so in a real run "
            "every trigger is a miss. Set agents.delta above 0, or use etcon simulate."
        )
    floor = REAL_CLOCK * scenario.speed * (1 - ROUNDING)
    tight = [agent for agent, delta in deltas.items() if 0 < delta < floor]
    if tight:
        tight.sort(key=lambda agent: scenario.delta[agent - 1])
        delta = scenario.delta[tight[0] - 1]
        remedy = flags(f"speed={round_down(delta / COMFORTABLE_DELTA):g}")
        if math.isclose(delta * scenario.degree[tight[0] - 1], DEFAULT_DELTA):
            factor = scenario.scaled_by * delta / scenario.speed / COMFORTABLE_DELTA
            remedy += f" or {flags(f'graph.scale={round_down(factor):g}')}"
        warnings.append(
            f"Δ is under {REAL_CLOCK * 1e3:g} ms of real time for {_who(scenario, tight)}, down to "
            f"{delta / scenario.speed * 1e3:.3g} ms, which a real clock will often miss. "
            f"For {COMFORTABLE_DELTA * 1e3:g} ms, use {remedy}"
        )
    return warnings


def _fill(d: float, wish: Wish, beats: float = DEFAULT_HEARTBEAT) -> Design:
    delta = DEFAULT_DELTA / d if wish.delta is None else wish.delta
    sigma = wish.sigma
    if sigma is None:
        sigma = max(DEFAULT_SIGMA, d * (wish.tau + delta))
    if isinstance(wish.heartbeat, str):
        heartbeat = max(beats, sigma) / d if wish.heartbeat == "auto" else None
        return Design(wish.tau, delta, sigma, heartbeat)
    return Design(wish.tau, delta, sigma, wish.heartbeat)


def _problem(d: float, design: Design, wish: Wish) -> str | None:
    tau, delta, sigma, heartbeat = design
    if wish.sigma is not None and not 0 < sigma < 1:
        return f"σ = {sigma:g} is outside (0, 1). Set agents.sigma within it, or leave it out."
    if d * (tau + delta) >= 1 - ROUNDING:
        longest = max(tau, delta)
        unit = f' Times are in seconds; for milliseconds, write "{longest:g} ms".'
        return (
            f"d (τ + Δ) = {d:g} × ({tau:g} + {delta:g}) = {d * (tau + delta):.6g}, but it must be "
            f"below 1. Lower agents.tau or agents.delta until τ + Δ < {1 / d:.6g} s, or lower the "
            f"weights with graph.scale.{unit if longest >= 1 and d * longest >= 4 else ''}"
        )
    if delta >= sigma / d * (1 - ROUNDING):
        return (
            f"Δ = {delta:g} s is not below σ/d = {sigma:g}/{d:g} = {sigma / d:.6g} s, so no gap "
            f"between broadcasts is guaranteed. Lower agents.delta, or set agents.sigma above "
            f"{d * delta:.6g}."
        )
    if heartbeat is not None and heartbeat < sigma / d * (1 - ROUNDING):
        return (
            f"the heartbeat of {heartbeat:g} s is shorter than σ/d = {sigma / d:.6g} s, so it "
            'would break the bound on gaps. Raise agents.heartbeat to at least that, or use "auto".'
        )
    return None


def _who(scenario: Scenario, agents: Sequence[int]) -> str:
    if len(agents) == scenario.size:
        return "every agent"
    others = f" and {len(agents) - 1:,} more" if len(agents) > 1 else ""
    return scenario.label(agents[0]) + others


def round_down(value: float, digits: int = 2) -> float:
    return _rounded(value * (1 + 1e-12), digits, ROUND_FLOOR)


def round_up(value: float, digits: int = 2) -> float:
    return _rounded(value * (1 - 1e-13), digits, ROUND_CEILING)


def _rounded(value: float, digits: int, direction: str) -> float:
    return float(Context(prec=digits, rounding=direction).create_decimal_from_float(value))
