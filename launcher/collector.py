"""Takes in what the agents say: joins, progress through the stages, and their logs."""

from collections.abc import Callable
from typing import Any

from etcon.agent import journal
from etcon.agent.journal import Progress
from etcon.analysis import formatting
from etcon.analysis.record import rundir
from etcon.launcher import devices
from etcon.launcher.control import Control
from etcon.launcher.reboots import Reboots
from etcon.launcher.roster import Member, Roster, Stage


class Collector:
    def __init__(
        self, roster: Roster, control: Control, writer: rundir.RunWriter, reboots: Reboots
    ) -> None:
        self._roster, self._control, self._writer = roster, control, writer
        self._reboots = reboots
        self.failure: str | None = None  # the first reason why the run cannot be completed
        self.cut_short = False  # by a law, which the audit will judge
        self.devices: set[int] = set()
        self._can_write = True
        self._departure: str | None = None
        self._handlers: dict[str, Callable[..., None]] = {
            "bound": self._bound,
            "ready": self._ready,
            "log": self._log,
            "device": self._device,
            "ended": self._ended,
            "closed": self._closed,
            "down": reboots.went_down,
            "heard": reboots.heard,
            "unable": self._unable,
            "ping": lambda member, clock: None,
        }

    def fail(self, reason: str) -> None:
        self.failure = self.failure or reason

    def vanished(self, agents: list[int]) -> None:
        """A cluster engine stops every container once one has died. The death is the cause."""
        if self.failure == self._departure:
            self.failure = None
        self.fail(f"{formatting.agents(self._roster.scenario, agents)} vanished: killed or cut off")

    def collect(self, timeout: float, now: float) -> None:
        roster = self._roster
        for peer, kind, fields in self._control.receive(timeout):
            self._take_piped_logs(now)  # they were written before this message was sent
            member = roster.by_peer.get(peer)
            if member and kind in self._handlers and (member.id or kind == "ping"):
                member.last_heard = now
                self._handlers[kind](member, *fields)
            elif kind == "hello" and not member:
                wanted, pid, host, seat = fields
                member = Member(peer, pid, host[:255], seat, now)
                if not self._reboots.readmit(member) and (refusal := roster.admit(member, wanted)):
                    self._control.refuse(peer, refusal)
            elif kind != "ping":
                self._control.rejected += 1
        self._take_piped_logs(now)

    def record(self, **changes: Any) -> None:
        try:
            self._writer.update(**changes)
        except OSError as error:
            self._cannot_write(error)

    def _take_piped_logs(self, now: float) -> None:
        for agent, *fields in self._control.piped_logs():
            member = self._roster.members[agent]
            member.last_heard = now
            self._log(member, *fields)

    def _bound(self, member: Member, address: str) -> None:
        member.address = address
        self._roster.advance(member, Stage.BOUND)
        if member.boot:
            self._reboots.link(member)

    def _ready(self, member: Member, offset: float, bound: float) -> None:
        member.clock_offset, member.clock_error_bound = offset, bound
        self._roster.advance(member, Stage.READY)

    def _log(self, member: Member, offset: int, data: bytes, progress: tuple[Any, ...]) -> None:
        if offset != member.logged_bytes:
            self.fail(f"part of the log of {self._label(member)} was lost with its connection")
        elif self._can_write:
            member.logged_bytes += len(data)
            try:
                self._writer.append(member.id, data)
            except OSError as error:
                self._cannot_write(error)
        if list(map(type, progress[1:])) == [int, float, int]:
            member.report(Progress(*progress))

    def _device(self, member: Member, rows: bytes, output: bytes) -> None:
        self.devices.add(member.id)
        try:
            if self._can_write:
                devices.keep(self._writer.folder, member.id, rows, output)
        except OSError as error:
            self._cannot_write(error)

    def _ended(self, member: Member, reason: str, detail: str) -> None:
        member.ending = reason
        self._roster.advance(member, Stage.ENDED)
        if reason == journal.STOPPED and detail:
            self._departure = self._departure or f"{self._label(member)} left the run: {detail}"
            self.fail(self._departure)
        elif reason in (journal.ZENO, journal.DIVERGED, journal.ERROR):
            self.cut_short = True

    def _closed(self, member: Member) -> None:
        self._roster.advance(member, Stage.CLOSED)
        if member.ending == journal.CRASHED:
            self._control.send(member.peer, "bye", True)  # its log is safe, so it may die

    def _unable(self, member: Member, reason: str) -> None:
        self.fail(f"{self._label(member)} on {member.host} cannot take part: {reason}")

    def _cannot_write(self, error: OSError) -> None:
        self._can_write = False  # a later chunk that fitted would leave a hole in the log
        self.fail(rundir.write_failure(self._writer.folder, error))

    def _label(self, member: Member) -> str:
        return self._roster.scenario.label(member.id)
