"""Takes the agents through a run, stage by stage: join, link, start, halt, hand in the logs."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from etcon.agent.process.lifecycle import DRAIN
from etcon.analysis.record import rundir
from etcon.broker.messages import RUN_ID_BYTES
from etcon.launcher.children import LocalAgents, LocalBroker
from etcon.launcher.collector import Collector
from etcon.launcher.control import Control
from etcon.launcher.radio import RadioLink
from etcon.launcher.reboots import Reboots
from etcon.launcher.roster import Member, Roster, Stage
from etcon.launcher.watchdog import Watchdog

# Real seconds.
_TICK = 0.05
_STOP_GRACE = 2.0
_SLOW_START = 20.0  # beyond timing.patience: a cold import of SciPy can take this long


@dataclass
class Crew:
    """What runs beside the launcher. Without `agents`, they join from elsewhere."""

    agents: LocalAgents | None
    broker: LocalBroker | None
    broker_endpoints: Sequence[str]
    join_timeout: float
    radio: RadioLink | None = None


class Coordinator:
    def __init__(
        self,
        roster: Roster,
        control: Control,
        writer: rundir.RunWriter,
        crew: Crew,
        keep_going: Callable[[Roster], bool],
    ) -> None:
        self._roster, self._control, self._writer, self._crew = roster, control, writer, crew
        self._scenario = roster.scenario
        self._keep_going = keep_going
        self._run_id = os.urandom(RUN_ID_BYTES)
        self._reboots = Reboots(roster, control, self._brief)
        self._collector = Collector(roster, control, writer, self._reboots)
        self._watchdog = Watchdog(roster, crew.agents)
        self._interrupted = False

    def conduct(self, began: float) -> None:
        """Leaves the outcome in run.json. `began` is the monotonic time at which start-up began."""
        if self._link():
            self._start(began)
            if not (self._reach(Stage.ENDED) and self._finish()):
                self._stop()
        if self._crew.radio and (trouble := self._crew.radio.close()):
            self._collector.fail(trouble)
        complete = not (self._collector.failure or self._interrupted)
        self._tell_all("bye", complete)
        self._writer.manifest.update(self._facts())
        try:
            if complete:
                self._writer.finish()
        except OSError as error:
            self._collector.fail(rundir.write_failure(self._writer.folder, error))
        if self._interrupted:
            self._writer.give_up("the run was interrupted", rundir.INTERRUPTED)
        elif self._collector.failure:
            self._writer.give_up(self._collector.failure)

    def _link(self) -> bool:
        scenario, members, crew = self._scenario, self._roster.members, self._crew
        patience = scenario.timing.patience + (0.0 if crew.agents else _SLOW_START)
        join_limit = scenario.timing.patience + _SLOW_START if crew.agents else crew.join_timeout
        if not self._reach(Stage.JOINED, join_limit, "never joined"):
            return False
        self._collector.record(**self._facts())
        for member in members.values():
            self._brief(member)
        if not self._reach(Stage.BOUND, patience + _SLOW_START, "froze before the start"):
            return False
        for row in scenario.rows:
            addresses = [members[j].address for j, _ in row.weights]
            self._control.send(members[row.id].peer, "connect", addresses)
        if self._collector.devices:
            patience += _SLOW_START  # a proxy gives up on its device first, and says why
        advice = "an agent is frozen" if crew.agents else _UNREACHABLE
        return self._reach(Stage.READY, patience, f"never heard every out-neighbour: {advice}")

    def _brief(self, member: Member) -> None:
        row, probe_period = self._scenario.rows[member.id - 1], 0.005 + 0.0005 * self._scenario.size
        broker, boot = self._crew.broker_endpoints, member.boot or ()
        run_id = self._crew.radio.run_ids[member.id] if self._crew.radio else self._run_id
        self._control.send(member.peer, "row", row, run_id, probe_period, broker, boot)
        if boot:
            self._collector.record(**self._facts())

    def _start(self, began: float) -> None:
        lead = 0.05 + 0.0005 * self._scenario.size  # for the signal to reach everyone
        lead += 4 * max(member.clock_error_bound for member in self._roster.members.values())
        startup = time.monotonic() - began + lead
        self._collector.record(status=rundir.RUNNING, startup_seconds=startup, **self._facts())
        self._roster.start_ns = time.monotonic_ns() + round(lead * 1e9)
        self._tell_all("start", self._roster.start_ns)
        if self._crew.radio:
            self._crew.radio.start(self._roster.start_ns)
        for member in self._roster.members.values():
            member.last_heard = self._watchdog.now + lead

    def _finish(self) -> bool:
        self._tell_all("finish")
        limit = DRAIN + self._scenario.timing.patience
        return self._reach(Stage.CLOSED, limit, "did not hand in a whole log")

    def _stop(self) -> None:
        """Collect what the living can still hand in."""
        roster, watchdog = self._roster, self._watchdog
        self._reboots.abandon()
        for order, stage in (("stop", Stage.ENDED), ("finish", Stage.CLOSED)):
            self._tell_all(order)
            deadline = watchdog.now + _STOP_GRACE + 0.005 * self._scenario.size
            while (
                waiting := set(roster.behind(stage)) - watchdog.gone
            ) and watchdog.now < deadline:
                self._step()
            watchdog.gone |= waiting
        if lost := roster.behind(Stage.CLOSED):
            self._collector.vanished(lost)
            self._interrupted &= self._crew.agents is not None  # if remote, it was the engine's

    def _reach(self, stage: Stage, limit: float | None = None, otherwise: str = "") -> bool:
        """Wait for every agent to get there. `limit` is for a wait without any progress."""
        roster, collector, watchdog = self._roster, self._collector, self._watchdog
        count, since = 0, watchdog.now
        while not (collector.failure or collector.cut_short or self._interrupted):
            if roster.count(stage) == self._scenario.size:
                return True
            if roster.count(stage) > count:
                count, since = roster.count(stage), watchdog.now
            if limit is not None and watchdog.now - since > limit:
                collector.fail(f"after {limit:g} s, {roster.describe_behind(stage)} {otherwise}")
            elif self._keep_going(roster):
                self._step()
            else:
                self._interrupted = True
        return False

    def _step(self) -> None:
        running = self._roster.start_ns is not None and not self._roster.count(Stage.ENDED)
        if self._crew.agents and running and not self._reboots.under_way:
            time.sleep(_TICK)  # logs taken in batches cost the agents less CPU
        trouble = self._watchdog.look()
        # After the look: an agent's last words explain more than its exit code does.
        self._collector.collect(_TICK, self._watchdog.now)
        limit = self._scenario.timing.patience + _SLOW_START
        if trouble := trouble or self._reboots.advance(self._watchdog.now, limit):
            self._collector.fail(trouble)
        if self._crew.radio and self._crew.radio.trouble:
            self._collector.fail(self._crew.radio.trouble)
        if self._crew.broker and self._crew.broker.revive():
            self._collector.record(**self._facts())

    def _tell_all(self, kind: str, *fields: Any) -> None:
        for peer in self._roster.by_peer:
            self._control.send(peer, kind, *fields)

    def _facts(self) -> dict[str, Any]:
        broker = self._crew.broker
        return {
            "agents": [member.describe() for _, member in sorted(self._roster.members.items())],
            "broker": broker and {"pid": broker.pid, "restarts": broker.restarts},
            "devices": sorted(self._collector.devices),
            "rejected_frames": self._control.rejected,
        }


_UNREACHABLE = (
    "the agents may be unable to reach each other. Give them --advertise, or use "
    'network.transport = "broker"'
)
