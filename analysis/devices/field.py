"""Replays a run directory that `etcon audit` made of device logs."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from statistics import median_high
from typing import Any

import numpy as np

from etcon.analysis.devices import matching
from etcon.analysis.devices.alignment import Placement, align
from etcon.analysis.devices.facts import DeviceFacts
from etcon.analysis.devices.intake import stored_log
from etcon.analysis.devices.precision import norm, time_resolution
from etcon.analysis.devices.replay import Replayed, as_state, replay, standing
from etcon.analysis.devices.rows import RECEIVE, SEND, DeviceLog
from etcon.analysis.formatting import state
from etcon.analysis.replay.inbox import TRANSIT_ALLOWANCE, UNLOGGED
from etcon.analysis.replay.trace import IN_FLIGHT, Floats, Table, Trace
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.schema import DisturbanceSection, TimingSection

_RATE_ALLOWANCE = 1e-3  # by which clocks may part where no message tells how far
_WANDER = 1e-4  # by which a clock may stray from a steady one, as a share of the log's length


def replay_logs(
    folder: Path, manifest: dict[str, Any], planned: Scenario
) -> tuple[Scenario, list[Replayed]]:
    """The scenario as it really ran, and each agent's trace, sends and arrivals."""
    stored = {
        agent: stored_log(folder, agent, checksum, planned)
        for agent, checksum in zip(manifest["devices"], manifest["checksums"], strict=True)
    }
    logs = {agent: log for agent, (log, _) in stored.items() if log}
    links = _links(planned, logs)
    resolution = max((time_resolution(log.t) for log in logs.values()), default=0.0)
    sure = {ends: link.sure() for ends, link in links.items()}
    placed = align(list(logs), {k: pair for k, pair in sure.items() if len(pair[0])}, resolution)
    origin = min((float(place.offset[0]) for place in placed.values()), default=0.0)
    starts = {agent: float(place.offset[0]) - origin for agent, place in placed.items()}
    ends = [starts[agent] + float(_own_times(log)[-1]) for agent, log in logs.items()]
    scenario = _as_it_ran(planned, logs, max(ends, default=0.0))

    traces, sends = [], []
    for row in scenario.rows:
        # What etcon would have emulated, the real world did.
        row = row._replace(links=(), plant=None, path=())
        if row.id in logs:
            trace, own = replay(row, logs[row.id], starts[row.id])
            _place(trace, placed, origin)
            _compare_with_plan(trace, planned)
        elif row.id in stored:
            trace, own = standing(row, DeviceFacts(), "it is missing")
        else:
            trace, own = standing(row, DeviceFacts(logged=False), None)
        if fault := stored.get(row.id, (None, None))[1]:
            trace.disagreements.append((0.0, fault))
        traces.append(trace)
        sends.append(own)

    for group in {place.group for place in placed.values()}:
        _check_clocks({i: place for i, place in placed.items() if place.group == group}, traces)

    arrivals, width = [], scenario.dimension or 1
    for trace in traces:
        i, tables = trace.row.id, []
        for j, _ in trace.row.weights if i in logs else ():
            if j in logs:
                comparable = placed[i].group == placed[j].group
                tables += links[i, j].account(trace, traces[j - 1], comparable)
            else:
                tables.append(_unmatched(trace, logs[i], j))
        arrivals.append(matching.by_time(tables, width))
    return scenario, list(zip(traces, sends, arrivals, strict=True))


def _own_times(log: DeviceLog) -> Floats:
    times: Floats = log.t - log.t[log.sends[0]]
    return times


class _Link:
    """What one agent sent and another heard. Send 0 is the start."""

    def __init__(self, heard: tuple[Floats, Floats], sent: tuple[Floats, Floats], blur: Floats):
        (self.t_heard, self.heard), (self.t_sent, self.sent), self.blur = heard, sent, blur
        self.found = matching.by_value(self.heard, self.sent, blur)
        # An initial value may come from a setting, and then no message carried it.
        self.timed = (self.found > 0) & (self.t_heard > 0)

    def sure(self) -> tuple[Floats, Floats]:
        return self.t_sent[self.found[self.timed]], self.t_heard[self.timed]

    def account(self, listener: Trace, sender: Trace, comparable: bool) -> list[Table]:
        ends, width = (listener.row.id, sender.row.id), self.sent.shape[1]
        t_heard, t_sent = self.t_heard + listener.started, self.t_sent + sender.started
        # By how much the listener's clock is ahead of the sender's, and a bound on that.
        (ahead, bound), (other, more) = listener.clock_error(t_heard), sender.clock_error(t_heard)
        when = t_heard - ahead + other
        doubt = bound + more + (0.0 if comparable else _RATE_ALLOWANCE) * t_heard
        margin = doubt + TRANSIT_ALLOWANCE
        slowest = (when[self.timed] - t_sent[self.found[self.timed]]).max(initial=0.0)
        before = np.searchsorted(t_sent, when + margin, side="right")
        first = int(np.searchsorted(t_sent, when[:1].sum(), side="right")) - 1
        found = matching.in_turn(self.found, self.heard, self.sent, self.blur, before, first)
        stale = (self.found == matching.SEVERAL) & (when - t_sent[found.clip(0)] > slowest + margin)
        before = np.searchsorted(t_sent, when + doubt, side="right")
        found = matching.freshened(found, stale, self.heard, self.sent, self.blur, before)

        strange = (found == matching.NONE) & (when + margin < sender.horizon)
        strange[:1] = False
        for t, value in zip(t_heard[strange].tolist(), self.heard[strange], strict=True):
            shown = state(as_state(value, sender.row.x0), 9)
            text = f"it logged {shown} from agent {ends[1]}, whose log has no such send"
            listener.disagreements.append((t, text))
        seq = found[found > 0]
        applied = matching.arrivals(*ends, seq, np.maximum(t_heard[found > 0], 0.0), width)
        applied["value"] = self.heard[found > 0]
        applied["t_from"] = np.where(self.timed[found > 0] & comparable, t_sent[seq], np.nan)

        # Nothing is known of what was sent before the listener's log began, or too near its end.
        missing = np.setdiff1d(np.arange(1, len(t_sent)), seq)
        left = t_sent[missing] - sender.clock_error(t_sent[missing])[0]
        left += listener.clock_error(t_sent[missing])[0]
        late = (missing > seq.max(initial=0)) & (
            left > listener.horizon - slowest - margin.max(initial=TRANSIT_ALLOWANCE)
        )
        early = (missing < seq.min(initial=len(t_sent))) & (left <= listener.started)
        flying = late & (
            np.abs(left - listener.horizon + TRANSIT_ALLOWANCE / 2) < TRANSIT_ALLOWANCE / 2
        )
        return [
            applied,
            matching.arrivals(*ends, missing[flying], listener.horizon, width, IN_FLIGHT),
            matching.arrivals(
                *ends, missing[(early | late) & ~flying], listener.horizon, width, UNLOGGED
            ),
        ]


def _links(scenario: Scenario, logs: dict[int, DeviceLog]) -> dict[tuple[int, int], _Link]:
    times = {agent: _own_times(log) for agent, log in logs.items()}
    sent, printed, echoed = {}, {}, {}
    for agent, log in logs.items():
        sent[agent] = times[agent][log.sends], log.value[log.sends]
        printed[agent], echoed[agent] = log.precision(SEND), log.precision(RECEIVE)
    links = {}
    for i, j, _ in scenario.edges:
        if i in logs and j in logs:
            rows = logs[i].receipts(j)
            heard = logs[i].value[rows]
            # A link may carry single precision between two agents that compute in double.
            blur = norm(printed[j].blur(heard) + echoed[i].blur(heard))
            links[i, j] = _Link((times[i][rows], heard), sent[j], blur)
    return links


def _unmatched(listener: Trace, log: DeviceLog, sender: int) -> Table:
    """The receipts from an agent whose log is lacking, numbered as they came after the first."""
    rows = log.receipts(sender)[1:]
    t = np.maximum(_own_times(log)[rows] + listener.started, 0.0)
    table = matching.arrivals(log.agent, sender, np.arange(len(rows)) + 1, t, log.value.shape[1])
    table["value"] = log.value[rows]
    return table


def _as_it_ran(planned: Scenario, logs: dict[int, DeviceLog], duration: float) -> Scenario:
    """With the logs' starts and length, and without what only an emulation injects."""
    starts: dict[int, Floats] = {}
    for log in logs.values():  # of an agent with no log, its listeners know where it began
        rows = np.flatnonzero(log.event == RECEIVE)
        peers, firsts = np.unique(log.peer[rows], return_index=True)
        starts |= dict(zip(peers.tolist(), log.value[rows[firsts]], strict=True))
    starts |= {agent: log.value[log.sends[0]] for agent, log in logs.items()}
    x0 = list(planned.x0)
    for agent, start in starts.items():
        row = planned.rows[agent - 1]
        x0[agent - 1] = as_state(start + np.array(row.offset or 0.0), row.x0)
    return replace(
        planned,
        x0=x0,
        duration=duration or planned.duration,
        speed=1.0,
        faults=[],
        radio=None,
        timing=TimingSection(),
        disturbance=DisturbanceSection(),
    )


def _compare_with_plan(trace: Trace, planned: Scenario) -> None:
    assert trace.device
    row, facts = planned.rows[trace.row.id - 1], trace.device
    lossy = [j for j, link in row.links if link.loss or link.cuts]
    facts.may_lose = frozenset([j for j, _ in row.weights] if planned.radio else lossy)
    if (moved := abs(trace.row.x0 - row.x0)) > 1e-5 * max(abs(row.x0), 1.0):
        facts.moved_start = moved


def _place(trace: Trace, placed: dict[int, Placement], origin: float) -> None:
    assert trace.device
    own, groups = placed[trace.row.id], Counter(place.group for place in placed.values())
    group, size = groups.most_common(1)[0]
    trace.device.placed = own.group == group and (size > 1 or len(placed) == 1)
    ahead = own.offset[0] - own.offset
    trace.clocks = list(map(tuple, np.transpose([own.knots - origin, ahead, own.bound]).tolist()))


def _check_clocks(group: dict[int, Placement], traces: list[Trace]) -> None:
    """Only differences of clocks show, so the blame goes to those that differ from the rest."""
    first = next(iter(group.values()))
    if not (span := first.knots[-1] - first.knots[0]):
        return
    gained = {i: float(place.offset[0] - place.offset[-1]) for i, place in group.items()}
    usual = median_high(gained.values())  # of two, the slower one could hide a delay
    doubt = 2 * max(place.bound.max() for place in group.values())
    allowed = matching.RATE_LIMIT * span + TRANSIT_ALLOWANCE / 10 + doubt
    faults = {
        i: f"its clock runs at {(span + gain) / (span + usual):.3g} times the rate of the others"
        for i, gain in gained.items()
        if abs(gain - usual) > allowed
    }
    odd = max(gained, key=lambda i: abs(gained[i] - usual))
    slip = matching.harmless_slip(traces[odd - 1].row) + _WANDER * span
    if not faults and first.strain > min(slip, TRANSIT_ALLOWANCE):
        faults[odd] = (
            "no steady clocks fit the logs, since messages would arrive before they were sent. A "
            "clock stood still or jumped, most likely its own, or a row has an old reading"
        )
    for i, text in faults.items():
        traces[i - 1].disagreements.append((traces[i - 1].started, text))
