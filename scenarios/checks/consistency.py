"""What links, the radio, timing and faults must satisfy beyond the type of each key."""

import math
from collections.abc import Collection, Iterator

from etcon.broker.radio.model import ALOHA, CSMA, LARGEST_PAYLOAD
from etcon.scenarios.checks import combinations
from etcon.scenarios.design import round_up, worst_load
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.schema import FaultSection, LinkSection
from etcon.scenarios.text.messages import capped, flags, refuse

HIGHEST_PROVEN_LOSS = 0.5
_MANY_MESSAGES = 1e8
_SUSPICIOUS_DELAY = 4.0  # times 1/d
# For each kind of fault: the keys that it needs, and those that it may have besides.
_FAULT_KEYS = {
    "stall": (("agent", "length"), ()),
    "crash": (("agent",), ("length",)),
    "partition": (("agents",), ("length",)),
}


def check_conditions(scenario: Scenario, with_unit: Collection[str] = ()) -> list[str]:
    """Refuse what cannot be run, and return the warnings about the rest.

    `with_unit` has the keys of those delays that were written with a unit.
    """
    problems = [*_link_problems(scenario), *_timing_problems(scenario), *_fault_problems(scenario)]
    refuse(capped([*problems, *_radio_problems(scenario), *combinations.problems(scenario)], 12))
    return [
        *capped(list(_long_delays(scenario, with_unit)), 3),
        *capped([*_warnings(scenario), *combinations.warnings(scenario)]),
        *_crowding(scenario),
        *_workload(scenario),
    ]


def _link_problems(scenario: Scenario) -> Iterator[str]:
    network = scenario.network
    shared = list(
        _model_problems("network", network.delay, network.jitter, network.loss, network.burst)
    )
    yield from shared
    edges = {(i, j) for i, j, _ in scenario.edges} if network.links else set()
    seen: dict[tuple[int, int], int] = {}
    for index, link in enumerate(network.links):
        key, (i, j) = f"network.links.{index}", link.edge
        if i in scenario.leaders:
            yield f"{key}: {scenario.label(i)} is a leader, and listens to nobody. Remove the link."
        elif link.edge not in edges:
            turned = f" It has [{j}, {i}]: the listener comes first." if (j, i) in edges else ""
            yield f"{key}: the graph has no edge [{i}, {j}].{turned or ' Name one that it has.'}"
        elif seen.setdefault(link.edge, index) != index:
            yield f"{key}: edge [{i}, {j}] is also in network.links.{seen[i, j]}. Merge the two."
        if not shared:
            yield from _model_problems(key, *_figures(scenario, link))


def _figures(scenario: Scenario, link: LinkSection) -> tuple[float, float, float, float | None]:
    network = scenario.network
    return (
        network.delay if link.delay is None else link.delay,
        network.jitter if link.jitter is None else link.jitter,
        network.loss if link.loss is None else link.loss,
        network.burst if link.burst is None else link.burst,
    )


def _model_problems(
    key: str, delay: float, jitter: float, loss: float, burst: float | None
) -> Iterator[str]:
    if jitter > delay:
        yield (
            f"{key}.jitter = {jitter:g} s exceeds the delay of {delay:g} s, so a message could "
            f"arrive before it was sent. Lower it, or raise {key}.delay."
        )
    if burst is not None and loss < 1 and loss / (1 - loss) > burst * (1 + 1e-12):
        yield (
            f"{key}.burst = {burst:g} is too short for a loss of {loss:g}: runs of losses then "
            f"average at least loss/(1 − loss) = {loss / (1 - loss):.6g} messages. Raise it."
        )


def _radio_problems(scenario: Scenario) -> Iterator[str]:
    radio = scenario.radio_model
    if scenario.radio and radio and radio.kind == CSMA and radio.payload > LARGEST_PAYLOAD:
        what = "radio.payload is" if scenario.radio.payload else "A message with this state takes"
        yield (
            f"{what} {radio.payload:,} bytes, but an 802.15.4 frame holds {LARGEST_PAYLOAD}. Set "
            f'radio.payload to at most that, or use radio.kind = "{ALOHA}".'
        )


def _crowding(scenario: Scenario) -> Iterator[str]:
    radio = scenario.radio_model
    if radio and (load := worst_load(scenario)) > radio.crowded_load:
        bitrate = round_up(1.01 * radio.bitrate * load / radio.crowded_load)
        yield (
            f"The channel may be crowded: if every agent sends as often as it can, the frames need "
            f"{100 * load:.3g}% of its time, and from {radio.crowded_load:.0%} on many are lost. "
            "Send less often, with a higher agents.sigma or smaller weights (graph.scale), or use "
            f"a faster radio: {flags(f'radio.bitrate={bitrate:.0f}')}"
        )


def _timing_problems(scenario: Scenario) -> Iterator[str]:
    low, high = scenario.timing.lag
    if low > high:
        yield f"timing.lag = [{low:g}, {high:g}] must be [low, high]. Swap them."
    if scenario.timing.pin == []:
        yield "timing.pin is an empty list. Name at least one CPU, or use true or false."


def _fault_problems(scenario: Scenario) -> Iterator[str]:
    for index, fault in enumerate(scenario.faults):
        yield from _own_problems(f"faults.{index}", fault, scenario.size)
    yield from _outage_problems(scenario)


def _outage_problems(scenario: Scenario) -> Iterator[str]:
    """Nothing else can happen to an agent between a crash and its boot."""
    for first, second in _overlaps(scenario):
        earlier, later = pair = scenario.faults[first], scenario.faults[second]
        end = earlier.span[1]
        if any(fault.kind == "crash" and fault.length for fault in pair):
            until = "for good" if end == math.inf else f"until {end:.15g} s"
            yield (
                f"faults.{second} hits agent {later.agent} at {later.at:g} s, but the "
                f"{earlier.kind} of faults.{first} has it out of action {until}. Move them apart."
            )
        elif earlier.kind == later.kind == "stall" and earlier.length and later.at < end:
            yield (
                f"faults.{second} stalls agent {later.agent} at {later.at:g} s, while "
                f"faults.{first} stalls it until {end:.15g} s. Merge them, or move them apart."
            )


def _overlaps(scenario: Scenario) -> Iterator[tuple[int, int]]:
    """The indices of two faults of one agent, where the first lasts at least until the second."""
    lasting: dict[int, list[int]] = {}
    for index, fault in sorted(enumerate(scenario.faults), key=lambda item: item[1].span):
        if fault.agent and fault.kind != "partition":
            earlier = lasting.get(fault.agent, [])
            own = [first for first in earlier if scenario.faults[first].span[1] >= fault.at]
            yield from ((first, index) for first in own)
            lasting[fault.agent] = [*own[:2], index]  # more would only repeat the complaint


def _own_problems(key: str, fault: FaultSection, size: int) -> Iterator[str]:
    needed, optional = _FAULT_KEYS[fault.kind]
    for name in ("agent", "agents", "length"):
        given = getattr(fault, name) is not None
        if name in needed and not given:
            yield f"{key}: a {fault.kind} needs {name}. Add it."
        elif given and name not in needed + optional:
            yield f"{key}: a {fault.kind} takes no {name}. Remove it."
    highest = max([fault.agent or 0, *(fault.agents or [])])
    if highest > size:
        yield f"{key}: there is no agent {highest}. The agents are 1 to {size}."
    elif fault.agents is not None and not 0 < len(set(fault.agents)) < size:
        yield f"{key}.agents is one side of the partition: name some agents, but not all {size}."


def _long_delays(scenario: Scenario, with_unit: Collection[str]) -> Iterator[str]:
    network = scenario.network
    delays = {f"network.links.{k}.delay": link.delay for k, link in enumerate(network.links)}
    for key, delay in ({"network.delay": network.delay} | delays).items():
        if not delay:
            continue
        hint = ""
        if delay >= 1 and key not in with_unit:
            hint = f" Times are in seconds. For milliseconds, use: {flags(f'{key}={delay:g}ms')}"
        if delay - network.jitter >= scenario.duration:
            yield (
                f"{key} is {delay:g} s and the run lasts {scenario.duration:g} s, so no message "
                f"will arrive in time.{hint}"
            )
        elif hint and delay * max(scenario.degree) > _SUSPICIOUS_DELAY:
            yield (
                f"{key} is {delay:g} s, though these agents react within "
                f"{1 / max(scenario.degree):.3g} s.{hint}"
            )


def _warnings(scenario: Scenario) -> Iterator[str]:
    timing, network = scenario.timing, scenario.network
    delta, tightest = min((row.delta, row.id) for row in scenario.rows if not row.leader)
    delays = {"timing.lag": timing.lag[1], "timing.poll": timing.poll or 0.0}
    if sum(delays.values()) > delta:
        keys = " plus ".join(key for key, delay in delays.items() if delay)
        yield (
            f"{keys} can delay a broadcast by {sum(delays.values()):g} s, more than "
            f"Δ = {delta:g} s of {scenario.label(tightest)}. "
            "Expect missed deadlines."
        )
    loss = max([network.loss, *(link.loss or 0.0 for link in network.links)])
    if network.keep_average and loss > HIGHEST_PROVEN_LOSS:
        yield (
            f"network.keep_average was shown to work up to a loss of {HIGHEST_PROVEN_LOSS:g}. "
            f"At {loss:g} the states may diverge."
        )
    if network.repay_gain and not network.keep_average:
        yield "network.repay_gain does nothing without network.keep_average."
    dead = {then for first, then in _overlaps(scenario) if scenario.faults[first].kind == "crash"}
    for index, fault in enumerate(scenario.faults):
        if index in dead:
            yield f"faults.{index} will not happen: by then, agent {fault.agent} has crashed."
        elif fault.at >= scenario.duration:
            yield (
                f"faults.{index} at {fault.at:g} s will not happen: the run ends at "
                f"{scenario.duration:g} s."
            )
        elif fault.kind == "crash" and fault.at + (fault.length or 0.0) >= scenario.duration:
            yield (
                f"faults.{index}: agent {fault.agent} will not boot again, since the run ends at "
                f"{scenario.duration:g} s."
            )


def _workload(scenario: Scenario) -> Iterator[str]:
    periods = scenario.heartbeat
    rates = (1 / period for _, j, _ in scenario.edges if (period := periods[j - 1]))
    messages = scenario.duration * sum(rates)
    if messages > _MANY_MESSAGES:
        yield (
            f"The heartbeats alone make {messages:.1e} messages, so this run will be very slow. "
            f"Shorten the duration, or lower the weights with {flags('graph.scale=auto')}"
        )
