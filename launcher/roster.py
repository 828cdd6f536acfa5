"""Who has joined a run, which agent each one is, and how far each has come."""

import time
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from etcon.agent.journal import CRASHED, Progress
from etcon.analysis import formatting
from etcon.scenarios.scenario import Scenario

_WAKING = 1.0  # real seconds


class Stage(IntEnum):
    DOWN = 0  # after a planned crash, until its next process joins
    JOINED = 1
    BOUND = 2  # its publisher has an address
    READY = 3  # it has heard every out-neighbour
    ENDED = 4  # its integrator has stopped
    CLOSED = 5  # its log is whole


@dataclass
class Member:
    peer: bytes
    pid: int
    host: str
    seat: str  # the same for each process of an agent that reboots
    last_heard: float  # on the watchdog's clock
    id: int = 0  # 0 until it is assigned
    stage: Stage = Stage.JOINED
    ending: str = ""
    address: str = ""
    clock_offset: float = 0.0
    clock_error_bound: float = 0.0
    logged_bytes: int = 0  # by this process
    boot: tuple[Any, ...] | None = None  # from a crash until the next process gets its start
    progress: Progress = field(default_factory=lambda: Progress(0.0))
    earlier: Progress | None = None  # as its last process left it

    @property
    def is_down(self) -> bool:
        """For the live view: it has crashed, and logged nothing since."""
        return self.ending == CRASHED or bool(self.boot or (self.earlier and not self.logged_bytes))

    def report(self, news: Progress) -> None:
        if earlier := self.earlier:
            worst, misses = max(news.worst_delay, earlier.worst_delay), news.misses + earlier.misses
            news = news._replace(worst_delay=worst, misses=misses)
        self.progress = news

    def describe(self) -> dict[str, Any]:
        keys = ("id", "pid", "host", "clock_offset", "clock_error_bound")
        return {key: getattr(self, key) for key in keys}


class Roster:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.members: dict[int, Member] = {}
        self.by_peer: dict[bytes, Member] = {}
        self.start_ns: int | None = None
        self._reached = dict.fromkeys(Stage, 0)

    def admit(self, member: Member, wanted: int | None) -> str | None:
        """Returns the reason for a refusal, if there is one."""
        size = self.scenario.size
        if wanted is not None and not 1 <= wanted <= size:
            return f"there is no agent {wanted}: this scenario has agents 1 to {size}"
        if wanted is not None and (holder := self.members.get(wanted)):
            return (
                f"agent {wanted} has already joined, as process {holder.pid} on {holder.host}. "
                "Give each its own --id, or leave --id out"
            )
        if len(self.by_peer) == size:
            return f"all {size} agents have already joined. Start no more than {size}"
        self.by_peer[member.peer] = member
        self._reached[Stage.JOINED] += 1
        if wanted is not None:
            self._assign(member, wanted)
        if len(self.by_peer) == size:
            # Only now, so that a latecomer with --id never finds its place taken.
            free = (agent for agent in range(1, size + 1) if agent not in self.members)
            for unnamed in self.by_peer.values():
                if not unnamed.id:
                    self._assign(unnamed, next(free))
        return None

    def advance(self, member: Member, stage: Stage) -> None:
        for passed in range(member.stage + 1, stage + 1):
            self._reached[Stage(passed)] += 1
        member.stage = max(member.stage, stage)

    def rewind(self, member: Member) -> None:
        for passed in range(Stage.JOINED, member.stage + 1):
            self._reached[Stage(passed)] -= 1
        member.stage = Stage.DOWN

    def replace(self, old: Member, new: Member) -> None:
        """`new` is the next process of an agent that is down."""
        new.id, new.boot = old.id, old.boot
        new.progress = new.earlier = old.progress
        del self.by_peer[old.peer]
        self.members[new.id] = self.by_peer[new.peer] = new
        self._reached[Stage.JOINED] += 1

    def count(self, stage: Stage) -> int:
        return self._reached[stage]

    def behind(self, stage: Stage) -> list[int]:
        everyone = range(1, self.scenario.size + 1)
        return [i for i in everyone if i not in self.members or self.members[i].stage < stage]

    def model_time(self, ago: float = 0.0) -> float:
        if self.start_ns is None:
            return 0.0
        elapsed = (time.monotonic_ns() - self.start_ns) / 1e9 - ago
        return min(max(elapsed * self.scenario.speed, 0.0), self.scenario.duration)

    def is_stalled(self, agent: int) -> bool:
        """By a planned fault, or so lately that it may not have been heard since."""
        t, scenario = self.model_time(), self.scenario
        margin, stalls = _WAKING * scenario.speed, scenario.rows[agent - 1].stalls
        return t < scenario.duration and any(a <= t < b + margin for a, b in stalls)

    def describe_behind(self, stage: Stage) -> str:
        behind = self.behind(stage)
        missing = self.scenario.size - self.count(stage)
        if missing < len(behind):  # those who joined without an id could be any of them
            return f"{missing:,} of {self.scenario.size:,} agents"
        return formatting.agents(self.scenario, behind)

    def describe_start(self) -> str:
        joined, ready = self.count(Stage.JOINED), self.count(Stage.READY)
        return f"{joined} of {self.scenario.size} agents have joined, and {ready} are linked"

    def _assign(self, member: Member, agent: int) -> None:
        member.id = agent
        member.progress = Progress(self.scenario.rows[agent - 1].x0)
        self.members[agent] = member
