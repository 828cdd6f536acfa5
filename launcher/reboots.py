"""Brings an agent back into a run under way, after a planned crash.

Its new process joins as the first did, and waits for the time of its boot. It gets the start signal
only once a probe has crossed each of its links, in both directions, so that no broadcast is lost.
"""

from collections.abc import Callable
from typing import Any

from etcon.launcher.control import Control
from etcon.launcher.roster import Member, Roster, Stage

_PROBE_PERIOD = 0.04  # real seconds


class Reboots:
    def __init__(self, roster: Roster, control: Control, brief: Callable[[Member], None]) -> None:
        """`brief` sends a member its row."""
        self._roster, self._control, self._brief = roster, control, brief
        self._away: dict[int, float] = {}  # each agent, and since when it could have been back
        self._vacated: dict[str, Member] = {}  # by seat
        self._unproven: dict[tuple[int, int], float] = {}  # (listener, sender): first valid round
        self._round = 1.0  # of probes, which carry its number so that an old one proves nothing
        self._next_round = 0.0
        self._abandoned = False

    @property
    def under_way(self) -> bool:
        return bool(self._away)

    def went_down(self, member: Member, boot: tuple[Any, ...]) -> None:
        member.boot = boot
        self._roster.rewind(member)
        self._away[member.id] = member.last_heard
        self._vacated[member.seat] = member
        self._control.send(member.peer, "bye", True)  # its log is safe, so it may die
        if self._abandoned:
            self.abandon()

    def readmit(self, newcomer: Member) -> bool:
        """Whether this is the new process of an agent that is down."""
        old = self._vacated.pop(newcomer.seat, None)
        if old and self._abandoned:
            self._control.send(newcomer.peer, "bye", False)
        elif old:
            self._roster.replace(old, newcomer)
            self._brief(newcomer)
        return old is not None

    def link(self, member: Member) -> None:
        """Its publisher has an address, so it and its neighbours can connect to each other."""
        members = self._roster.members
        self._control.send(member.peer, "connect", ())
        for listener, sender, _ in self._roster.scenario.edges:
            if member.id in (listener, sender) and self._both_there((listener, sender)):
                self._control.send(members[listener].peer, "link", members[sender].address)
                self._unproven[listener, sender] = self._round

    def heard(self, member: Member, sender: int, probe: float) -> None:
        if probe >= self._unproven.get((member.id, sender), probe):
            self._unproven.pop((member.id, sender), None)

    def advance(self, now: float, limit: float) -> str | None:
        """Returns what has gone wrong, if an agent has taken more than `limit` to come back."""
        if not self._away:
            return None
        roster = self._roster
        self._unproven = {k: first for k, first in self._unproven.items() if self._both_there(k)}
        if now >= self._next_round:
            for sender in {sender for _, sender in self._unproven}:
                self._control.send(roster.members[sender].peer, "probe", self._round)
            self._round, self._next_round = self._round + 1, now + _PROBE_PERIOD
        for agent, since in list(self._away.items()):
            member = roster.members[agent]
            partners = {end for link in self._unproven if agent in link for end in link} - {agent}
            if member.stage == Stage.READY and not partners:
                del self._away[agent]
                member.boot, member.last_heard = None, now
                self._control.send(member.peer, "start", roster.start_ns)
            elif any(map(roster.is_stalled, partners)):
                self._away[agent] = now
            elif now - since > limit:
                what = "link up again" if member.stage >= Stage.BOUND else "come back"
                label = roster.scenario.label(agent)
                return f"{label} did not {what} within {limit:g} s of its planned crash"
        return None

    def abandon(self) -> None:
        """The run is stopping. The logs of those that are away are whole as they stand."""
        for agent in self._away:
            self._roster.advance(self._roster.members[agent], Stage.CLOSED)
        self._away.clear()
        self._abandoned = True

    def _both_there(self, link: tuple[int, int]) -> bool:
        return all(Stage.BOUND <= self._roster.members[end].stage < Stage.CLOSED for end in link)
