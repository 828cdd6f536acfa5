"""Replays a device that ran among etcon's agents, and holds its log against its proxy's.

The device's own clock judges its delays. Its proxy read each row after it happened, and handed
over each message before it was applied: that places the device on the common time axis.
"""

from collections import defaultdict
from pathlib import Path
from zlib import crc32

import numpy as np

from etcon.agent import journal
from etcon.agent.control.row import Row
from etcon.analysis.devices import matching
from etcon.analysis.devices.facts import DeviceFacts
from etcon.analysis.devices.precision import SINGLE_ULP, norm
from etcon.analysis.devices.reading import read_logs
from etcon.analysis.devices.replay import Replayed, as_state, replay, standing
from etcon.analysis.devices.rows import RECEIVE, SEND, DeviceLog, RowError
from etcon.analysis.formatting import seconds, state
from etcon.analysis.record import rundir
from etcon.analysis.record.logs import Log, Record
from etcon.analysis.replay.inbox import TRANSIT_ALLOWANCE
from etcon.analysis.replay.trace import FATES, IN_FLIGHT, Floats, Late, Table, Trace
from etcon.errors import InputError
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.text.messages import Remarks

_LINE_JITTER = 0.05  # seconds by which even the quickest rows may differ in reaching the proxy


def replay_device(folder: Path, scenario: Scenario, row: Row, proxy: Log) -> Replayed:
    return _Witness(folder, scenario, row, proxy).replay()


class _Witness:
    def __init__(self, folder: Path, scenario: Scenario, row: Row, proxy: Log) -> None:
        self.scenario, self.row, self.width = scenario, row, scenario.dimension or 1
        self.records: dict[str, list[Record]] = defaultdict(list)
        for kind, *fields in proxy.records:
            self.records[kind].append(tuple(fields))
        self.cut = proxy.cut
        self.faults = [(0.0, fault) for fault in proxy.faults]
        if any(start[4:5] != (row.digest,) for start in self.records["start"]):
            self.faults.append((0.0, "its log was written for another scenario"))
        self.seen = np.array([t for t, _ in self.records["row"]])
        self.log = self._read(rundir.device_log_path(folder, row.id))

    def replay(self) -> Replayed:
        log, tables = self.log, self._skipped()
        if log is None:
            trace, sends = standing(self.row, DeviceFacts(), None)
            self._finish(trace)
            return trace, sends, matching.by_time(tables, self.width)
        own = log.t - log.t[log.sends[0]]
        placed = self._place(own)
        heard = {j: self._pair(log, j) for j, _ in self.row.weights}
        rows, handed = (
            np.concatenate(c) for c in zip(*(h[:2] for h in heard.values()), strict=True)
        )
        # Rows cannot be later than `placed`, nor earlier than this much before it.
        room = float((placed[rows] - handed).min(initial=placed[log.sends[0]]))
        self._check_pace(own, rows, handed)
        if room < -TRANSIT_ALLOWANCE and not self.faults:
            text = f"it logged a receipt {seconds(-room)} before it was given the message"
            self.faults.append((float(handed[(placed[rows] - handed).argmin()]), text))
        placed -= max(room, 0.0) / 2
        trace, sends = replay(self.row, log, max(float(placed[log.sends[0]]), 0.0))
        own += trace.started
        self._finish(trace)
        for j, (rows, handed, applied, waiting) in heard.items():
            applied["t"] = np.maximum(own[rows], handed + own[rows] - placed[rows])
            if trace.ending == journal.FINISHED:
                tables.append(
                    matching.arrivals(self.row.id, j, waiting, trace.horizon, self.width, IN_FLIGHT)
                )
            tables.append(applied)
        self._set_clocks(trace, own, own - placed, abs(room) / 2)
        self._check_sends(trace, sends, log, (self.seen[: len(own)] - placed)[log.sends[1:]])
        return trace, sends, matching.by_time(tables, self.width)

    def _read(self, path: Path) -> DeviceLog | None:
        """The rows that the proxy vouches for, as far as they are sound."""
        if not len(self.seen):
            return None
        try:
            log = read_logs([path], self.scenario, Remarks()).get(self.row.id)
        except RowError as error:
            log, self.cut = error.log, error.cause
        except InputError as error:
            self.cut = str(error).rstrip(".")
            return None
        lines = path.read_bytes().splitlines(keepends=True)[1 : len(self.seen) + 1]
        if len(lines) < len(self.seen):
            self.cut = self.cut or "it lacks rows that the device printed"
        if lines and crc32(b"".join(lines)) != self.records["row"][len(lines) - 1][1]:
            self.faults.append(
                (0.0, "its rows are not those that its proxy read: they were altered")
            )
        if log is None:
            return None
        # A send after the end was not passed on, and belongs to no run.
        count = min([len(self.seen), *log.sends[len(self.records["send"]) + 1 :][:1].tolist()])
        return log.first(count) if (log.event[:count] == SEND).any() else None

    def _place(self, own: Floats) -> Floats:
        """The latest that each row can have happened, if the device's clock is steady."""
        seen = self.seen[: len(own)]
        lag, third = seen - own, (seen[-1] - seen[0]) / 3
        early = int(np.where(seen <= seen[0] + third, lag, np.inf).argmin())
        late = int(np.where(seen >= seen[-1] - third, lag, np.inf).argmin())
        span, ticks = seen[late] - seen[early], own[late] - own[early]
        rate = 1.0
        if abs(ticks - span) > matching.RATE_LIMIT * span + _LINE_JITTER:
            text = f"its clock ran at {ticks / max(span, 1e-9):.3g} times the rate of etcon's"
            self.faults.append((float(seen[late]), text + ", so its delays cannot be trusted"))
            if ticks > 0:
                rate = span / ticks
        elif span > 0:
            rate = float(
                np.clip(span / max(ticks, 1e-9), 1 - matching.RATE_LIMIT, 1 + matching.RATE_LIMIT)
            )
        placed: Floats = rate * own + (seen - rate * own).min()
        return placed

    def _check_pace(self, own: Floats, rows: Table, handed: Floats) -> None:
        """Catch a clock that stands still while the device does, and so hides its pauses.

        At least the time from reading one row to handing over a message passes until that message
        is logged. A slow line or a busy host only shortens this, so neither raises a false alarm.
        """
        if self.log and self.log.stopped and self.records["halt"]:
            rows = np.append(rows, len(own) - 1)
            handed = np.append(handed, self.records["halt"][0][0])
        order, pace = np.argsort(rows), 1 - matching.RATE_LIMIT
        rows, handed = rows[order], handed[order]
        ahead = np.maximum.accumulate(own - pace * self.seen[: len(own)])
        lost = pace * handed - own[rows] + ahead[rows]
        # One reading may have been taken just before a pause. Lost time shows in the next too.
        following = np.searchsorted(own[rows], own[rows], side="right").clip(max=len(rows) - 1)
        lost = np.minimum(lost, lost[following])
        slips = np.flatnonzero(lost > matching.harmless_slip(self.row))
        if len(slips) and not self.faults:
            text = (
                f"its clock stood still for {seconds(float(lost.max()))} or more, so its delays "
                "cannot be trusted"
            )
            self.faults.append((float(handed[slips[0]]), text))

    def _pair(self, log: DeviceLog, peer: int) -> tuple[Table, Floats, Table, Table]:
        """The rows that log a message of `peer`, when each was handed over, their arrivals, and
        the numbers of the last messages, for which no row came."""
        given = [record for record in self.records["apply"] if record[1] == peer]
        t, seq, t_from = (np.array([0, *(record[k] for record in given)]) for k in (0, 2, 3))
        values = [self.scenario.rows[peer - 1].x0, *(record[4] for record in given)]
        sent, rows = np.array(values, float).reshape(-1, self.width), log.receipts(peer)
        heard = log.value[rows]
        precision = log.precision(RECEIVE)
        blur = norm(precision.blur(heard) + SINGLE_ULP * np.abs(heard))
        before = np.searchsorted(t, self.seen[rows], side="right")
        open_ = np.full(len(rows), matching.SEVERAL)
        found = matching.in_turn(open_, heard, sent, blur, before, 0)
        for stray in np.flatnonzero(found < 0).tolist():
            value = state(as_state(heard[stray], self.row.x0), 9)
            text = f"it logged {value} from agent {peer}, which it had not been given"
            self.faults.append((float(self.seen[rows[stray]]), text))
        if 0 not in found:
            self.faults.append((0.0, f"it did not log the initial value of agent {peer}"))
        rows, found = rows[found > 0], found[found > 0]
        applied = matching.arrivals(self.row.id, peer, seq[found], 0.0, self.width)
        applied["t_from"], applied["value"] = t_from[found], sent[found]
        return rows, t[found], applied, seq[found.max(initial=0) + 1 :]

    def _skipped(self) -> list[Table]:
        neighbours = dict(self.row.weights)
        return [
            matching.arrivals(self.row.id, sender, np.array([seq]), t, self.width, FATES[why])
            for t, sender, seq, why in self.records["skip"]
            if why in FATES and sender in neighbours and 0 < seq < 2**31
        ]

    def _finish(self, trace: Trace) -> None:
        """The proxy says how the run ended."""
        halts = self.records["halt"]
        trace.ending, trace.detail = halts[0][1:3] if halts else (None, "")
        trace.cut = self.cut or (None if halts else "it has no final state")
        if trace.ending == journal.FINISHED and self.log is None:
            trace.cut = trace.cut or "the device never logged its first send"
        elif trace.ending == journal.FINISHED and not trace.cut:
            trace.horizon = self.row.duration
        trace.horizon = min(trace.horizon, self.row.duration)
        trace.disagreements += self.faults
        trace.lates = [Late(*late) for late in self.records["late"]]
        trace.rejected = sum(rejected for (rejected,) in self.records["close"])

    def _set_clocks(self, trace: Trace, own: Floats, ahead: Floats, bound: float) -> None:
        """Add the device's offset from its proxy to the proxy's from the launcher."""
        trace.clocks = self.records["clock"]
        times = np.unique([own[0], own[-1], *(sample[0] for sample in trace.clocks)])
        offsets, bounds = trace.clock_error(times)
        samples = [times, offsets + np.interp(times, own, ahead), bounds + bound]
        trace.clocks = list(map(tuple, np.transpose(samples).tolist()))

    def _check_sends(self, trace: Trace, sends: Table, log: DeviceLog, delays: Floats) -> None:
        """`delays` say how long after its logged time each send reached the proxy."""
        assert trace.device
        row, facts = self.row, trace.device
        facts.stamps = np.array([record[1] for record in self.records["send"][: len(sends)]])
        first = log.value[log.sends[:1]]
        blur = log.precision(SEND).blur(first) + SINGLE_ULP * np.abs(first)
        if (np.abs(first - np.array(row.x0)) > blur).any():
            value = state(as_state(first[0], row.x0), 9)
            text = f"its first send is {value}, and not its initial state {state(row.x0, 9)}"
            trace.disagreements.append((0.0, text))
        missed = {miss.seq for miss in trace.misses}
        for k in np.flatnonzero(delays > max(row.delta, facts.resolution)).tolist():
            t, delay = float(sends["t"][k]), float(delays[k])
            facts.slow_lines.append((t, delay))
            if delay > row.delta + TRANSIT_ALLOWANCE:
                text = f"its send reached etcon {seconds(delay)} after the time that it logged"
                trace.disagreements.append((t, text))
            if sends["t_due"][k] <= t and k + 1 not in missed:  # it may have been backdated
                sends["t_due"][k] = np.nan
                facts.unjudged[k + 1] = t
