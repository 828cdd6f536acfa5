"""Notices agents that have died or fallen silent."""

import signal
import time

from etcon.analysis import formatting
from etcon.launcher.children import LocalAgents
from etcon.launcher.roster import Member, Roster, Stage

_LONGEST_STEP = 0.5


class Watchdog:
    def __init__(self, roster: Roster, local: LocalAgents | None) -> None:
        self._roster, self._local = roster, local
        self._last_look = time.monotonic()
        self._next_round = 0.0
        # Seconds for which the launcher has been awake. Its own pauses are nobody's silence.
        self.now = 0.0
        self.gone: set[int] = set()

    def look(self) -> str | None:
        """What has gone wrong, if anything."""
        moment = time.monotonic()
        self.now += min(moment - self._last_look, _LONGEST_STEP)
        self._last_look = moment
        return self._deaths() or self._silence()

    def _deaths(self) -> str | None:
        roster, first = self._roster, None
        for agent, code in self._local.ended() if self._local else ():
            member = roster.members.get(agent)
            if not agent:
                self.gone.update(range(1, roster.scenario.size + 1))
                first = first or f"the agents' parent process {_fate(code)}"
            elif not member or member.stage < Stage.CLOSED:
                self.gone.add(agent)
                first = first or f"{roster.scenario.label(agent)} {_fate(code)} {self._when()}"
        return first

    def _silence(self) -> str | None:
        roster = self._roster
        # Before the start, only agents that joined over the network keep in touch.
        if self.now < self._next_round or (self._local and roster.start_ns is None):
            return None
        self._next_round = self.now + _LONGEST_STEP
        silent = [member for member in roster.by_peer.values() if self._is_overdue(member)]
        if not silent:
            return None
        self.gone.update(member.id for member in silent)
        who = formatting.agents(roster.scenario, self.gone) if silent[0].id else "an agent"
        return (
            f"{who} on {silent[0].host} fell silent {self._when(self.now - silent[0].last_heard)}: "
            "frozen, killed or cut off. To wait longer, raise timing.patience"
        )

    def _is_overdue(self, member: Member) -> bool:
        roster, scenario = self._roster, self._roster.scenario
        silence = self.now - member.last_heard
        if silence < _LONGEST_STEP:
            return False
        if member.stage >= Stage.ENDED and roster.count(Stage.ENDED) == scenario.size:
            return False  # the last stage has its own time limit
        if member.stage == Stage.CLOSED or member.boot:  # and so has a reboot
            return False
        if member.id and roster.start_ns is not None and roster.is_stalled(member.id):
            member.last_heard = self.now
            return False
        return silence > scenario.timing.patience

    def _when(self, ago: float = 0.0) -> str:
        roster = self._roster
        return (
            "before the start"
            if roster.start_ns is None
            else f"at t = {roster.model_time(ago):.1f}"
        )


def _fate(code: int) -> str:
    if code >= 0:
        return f"exited with code {code} (see output.txt)"
    names = {int(number): number.name for number in signal.Signals}
    return f"was killed by {names.get(-code, f'signal {-code}')}"
