"""A run directory, replayed.

States are in the coordinates that the agents agree on. Only what is called a position has the
formation's offsets added.
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from etcon.agent import journal
from etcon.agent.control.row import Row
from etcon.agent.control.vector import coordinates
from etcon.analysis import formatting
from etcon.analysis.devices.field import replay_logs
from etcon.analysis.devices.live import replay_device
from etcon.analysis.record import rundir
from etcon.analysis.record.logs import read_log
from etcon.analysis.replay.agent_replay import has_exact_clock, replay
from etcon.analysis.replay.channel import Channel, load_channel
from etcon.analysis.replay.stack import Stack
from etcon.analysis.replay.trace import APPLIED, Floats, Table, Trace, layouts, time_tolerance
from etcon.analysis.replay.traffic import Traffic, account
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.targets import Theory

_NOTICEABLE_PAUSE = 0.05  # real seconds
_DELAY = np.dtype([("agent", "i4"), ("t_due", "f8"), ("delay", "f8")])


@dataclass
class Run:
    folder: Path
    manifest: dict[str, Any]
    scenario: Scenario
    traces: list[Trace]
    sent: Stack  # each agent's sends, in order
    arrived: Stack  # each agent's arrivals, by time

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Run":
        """Replays one log at a time, and keeps the long tables out of memory."""
        folder = Path(folder)
        manifest, scenario = rundir.read_manifest(folder)
        replayed: Iterable[tuple[Trace, Table, Table]]
        if manifest["mode"] == "audit":
            scenario, replayed = replay_logs(folder, manifest, scenario)
        else:
            devices = manifest.get("devices", ())
            replayed = (_replay(folder, scenario, row, row.id in devices) for row in scenario.rows)
        segments, sent, arrived = map(Stack, layouts(scenario.dimension or 1))
        traces = []
        for trace, sends, arrivals in replayed:
            trace.store_in(segments)
            traces.append(trace)
            sent.append(sends)
            arrived.append(arrivals)
        return cls(folder, manifest, scenario, traces, sent, arrived)

    @cached_property
    def sends(self) -> Table:
        """All of them, by agent and then seq. The audit itself goes agent by agent."""
        return self.sent.whole()

    @property
    def real(self) -> bool:
        return bool(self.manifest["mode"] != "simulate")

    @property
    def from_field(self) -> bool:
        """Whether it was put together from device logs alone."""
        return bool(self.manifest["mode"] == "audit")

    @cached_property
    def logged(self) -> list[Trace]:
        """All the traces, but for agents whose logs `etcon audit` was not given."""
        return [trace for trace in self.traces if not trace.device or trace.device.logged]

    @property
    def partial(self) -> bool:
        return len(self.logged) < len(self.traces)

    @cached_property
    def unjudged(self) -> dict[int, int]:
        """For each device that has any, how many triggers its log cannot decide."""
        devices = ((trace.row.id, trace.device) for trace in self.traces)
        return {i: len(device.unjudged) for i, device in devices if device and device.unjudged}

    def causes(self, sends: Table) -> Table:
        """For each of these, why it was made."""
        causes = np.where(np.isnan(sends["t_due"]), "heartbeat", "trigger")
        for trace in self.traces:
            if device := trace.device:
                own = sends["agent"] == trace.row.id
                for cause, numbers in (("early", device.early), ("unjudged", device.unjudged)):
                    causes[own & np.isin(sends["seq"], list(numbers))] = cause
        return causes

    @cached_property
    def exact_clock(self) -> bool:
        return all(map(has_exact_clock, self.scenario.rows))

    @cached_property
    def disturbed(self) -> bool:
        return any(row.disturbance for row in self.scenario.rows)

    @cached_property
    def horizon(self) -> float:
        return max(trace.horizon for trace in self.traces)

    @cached_property
    def crashed(self) -> list[Trace]:
        return [trace for trace in self.traces if trace.ending == journal.CRASHED]

    @cached_property
    def running(self) -> Table:
        """For each agent, whether it was spared a crash that lasted to the end."""
        return np.array([trace.ending != journal.CRASHED for trace in self.traces])

    @cached_property
    def theory(self) -> Theory:
        return Theory(self.scenario)

    @cached_property
    def initial(self) -> Floats:
        """x(0), shape (agents, width)."""
        starts = [row.x0 for row in self.scenario.rows]
        return np.array(starts, dtype=float).reshape(self.scenario.size, -1)

    @cached_property
    def offsets(self) -> Floats:
        """Each agent's place in the formation, shape (agents, width). Zeros without one."""
        offsets = np.zeros_like(self.initial)
        for index, row in enumerate(self.scenario.rows):
            if row.offset is not None:
                offsets[index] = coordinates(row.offset)
        return offsets

    @property
    def initial_positions(self) -> Floats:
        return self.initial + self.offsets

    @property
    def final_positions(self) -> Floats:
        return self.final + self.offsets

    @cached_property
    def target_positions(self) -> Floats | None:
        """Where theory says that each agent ends, shape (agents, width), if it says."""
        return self.theory.targets

    @cached_property
    def final(self) -> Floats:
        """Each agent's last known state, shape (agents, width)."""
        end = np.array([self.horizon])
        return np.concatenate([trace.state(end) for trace in self.traces])

    @cached_property
    def target(self) -> Floats:
        """x̄, the average of the initial states."""
        mean: Floats = self.initial.mean(axis=0)
        return mean

    @cached_property
    def peaks(self) -> Floats:
        """The largest coordinate that each agent began with or sent. Rounding scales with it."""
        sent = [np.abs(sends["value"]).max(initial=0.0) for sends in self.sent]
        peaks: Floats = np.maximum(np.abs(self.initial).max(axis=1), sent)
        return peaks

    @cached_property
    def rounding(self) -> float:
        """A difference between states that rounding alone can explain."""
        size = float(np.abs(self.initial).max() + np.abs(self.offsets).max())
        if self.scenario.network.keep_average:  # the running sums grow with time
            size *= 1 + self.horizon * max(self.scenario.degree) / 100
        return 1e-10 * spread(self.initial) + 1e-13 * size

    @cached_property
    def clock_error_bound(self) -> float:
        """How far any agent's clock may have been from the launcher's."""
        errors = (abs(ahead) + bound for trace in self.traces for _, ahead, bound in trace.clocks)
        return max(errors, default=0.0)

    @cached_property
    def tolerance(self) -> Floats:
        coarse = [trace.device.resolution if trace.device else 0.0 for trace in self.traces]
        return np.asarray(np.add([time_tolerance(row) for row in self.scenario.rows], coarse))

    @cached_property
    def first_send(self) -> Table:
        """Agent i's sends are rows first_send[i − 1] up to first_send[i]."""
        return np.array(self.sent.bounds)

    @cached_property
    def traffic(self) -> Traffic:
        return account(self)

    @cached_property
    def channel(self) -> Channel | None:
        if not self.scenario.radio:
            return None
        return load_channel(self.folder, self.scenario, self.traces, self.sends)

    @property
    def receipts(self) -> Table:
        return np.concatenate([table[table["fate"] == APPLIED] for table in self.arrived])

    def sends_of(self, agent: int) -> Table:
        return self.sent[agent - 1]

    def arrivals_of(self, agent: int) -> Table:
        return self.arrived[agent - 1]

    def gaps_of(self, agent: int, column: str = "t") -> Floats:
        """For each of its sends, the time since its previous one. The start counts as one."""
        gaps: Floats = np.diff(self.sends_of(agent)[column], prepend=self.traces[agent - 1].started)
        return gaps

    def gaps(self, column: str = "t") -> Floats:
        return np.concatenate([self.gaps_of(trace.row.id, column) for trace in self.traces])

    def lateness(self) -> Floats:
        """For each send, how long it took once it was both wanted and allowed by the limiter."""
        sends, index = self.sends, self.sends["agent"] - 1
        wanted = np.fmin(sends["t_due"], np.concatenate([trace.wanted for trace in self.traces]))
        allowed = sends["t_sent"] - self.gaps("t_sent") + np.array(self.scenario.tau)[index]
        late: Floats = sends["t_sent"] - np.maximum(wanted, allowed)
        return late

    @cached_property
    def gap_bound(self) -> Floats:
        """σ/d − Δ for each agent. NaN for a leader, which has no trigger."""
        rows = self.scenario.rows
        return np.array([np.nan if row.leader else row.period - row.delta for row in rows])

    @cached_property
    def delays(self) -> Table:
        """Every trigger's detection delay. An unanswered miss counts with its delay so far."""
        tables = []
        for trace, sends in zip(self.traces, self.sent, strict=True):
            triggered = sends[~np.isnan(sends["t_due"])]
            table = np.empty(len(triggered), _DELAY)
            table["agent"], table["t_due"] = trace.row.id, triggered["t_due"]
            table["delay"] = triggered["t_sent"] - triggered["t_due"]
            unanswered = [(trace.row.id, m.t_due, m.delay) for m in trace.misses if not m.answered]
            tables += [table, np.array(unanswered, _DELAY)]
        return np.concatenate(tables, dtype=_DELAY)

    @cached_property
    def pauses(self) -> list[tuple[float, int, float]]:
        """Each unplanned time longer than Δ in which an agent did not run: length, agent, start."""
        return [
            (late.end - late.start, trace.row.id, late.start)
            for trace in self.traces
            for late in trace.lates
            if late.end - late.start > max(trace.row.delta, _NOTICEABLE_PAUSE * trace.row.speed)
            and not any(start < late.end and late.start < end for start, end in trace.row.stalls)
        ]

    def states(self, times: Floats) -> Floats:
        """x at each time, shape (times, agents, width)."""
        return np.stack([trace.state(times) for trace in self.traces], axis=1)

    def positions(self, times: Floats) -> Floats:
        """True positions at each time, shape (times, agents, width)."""
        return self.states(times) + self.offsets

    def announced_positions(self, values: Floats, senders: Table) -> Floats:
        """The true positions that these agents' broadcast values stand for."""
        return values + self.offsets[senders - 1] if self.offsets.any() else values

    def as_known(self, times: Floats, states: Floats) -> Floats:
        """For users: NaN after each agent's log ends, and no last axis for scalar states."""
        ends = np.full(len(self.traces), -np.inf)
        ends[[trace.row.id - 1 for trace in self.logged]] = [t.horizon for t in self.logged]
        ended = times[:, None] > ends
        known = np.where(ended[:, :, None], np.nan, states)
        return known if self.scenario.dimension else known[:, :, 0]

    def spread_at(self, times: Floats) -> Floats:
        """The running agents' `spread` at each time, without holding all their states at once."""
        first, *others = compress(self.traces, self.running) if self.running.any() else self.traces
        low = high = first.state(times)
        for trace in others:
            state = trace.state(times)
            low, high = np.minimum(low, state), np.maximum(high, state)
        widest: Floats = (high - low).max(axis=1)
        return widest

    def as_shown(self, position: Floats, doubt: float = 0.0, digits: int = 4) -> str:
        """A position as text. What rounding or `doubt` cannot tell from 0 is 0."""
        shown = np.where(np.abs(position) <= self.rounding + doubt, 0.0, position)
        return formatting.state(self.as_value(shown), digits)

    def as_value(self, coordinates: Floats) -> Any:
        """A state as the scenario writes them: a number, or a list for vector states."""
        return coordinates.tolist() if self.scenario.dimension else float(coordinates[0])


def spread(states: Floats) -> float:
    """max − min over the agents; for vector states, in the widest coordinate."""
    return float(np.ptp(states, axis=0).max()) if len(states) else 0.0


def _replay(folder: Path, scenario: Scenario, row: Row, device: bool) -> tuple[Trace, Table, Table]:
    log = read_log(rundir.log_path(folder, row.id), scenario.dimension)
    if device:
        return replay_device(folder, scenario, row, log)
    return replay(row, {j: scenario.rows[j - 1].x0 for j, _ in row.weights}, log)
