"""An agent with its emulated links and its log: all that the two drivers share."""

from collections.abc import Mapping
from math import inf
from typing import Any

from etcon.agent import journal
from etcon.agent.control.core import Agent, Body, Sample, Trigger
from etcon.agent.control.laws.miet import Miet
from etcon.agent.control.motion import Motion
from etcon.agent.control.paper_law import MietTrigger
from etcon.agent.control.plants import make_plant
from etcon.agent.control.row import Boot, Row
from etcon.agent.control.signals import KnownSignals
from etcon.agent.control.vector import Value
from etcon.agent.inbox import Inbox
from etcon.agent.plugins import Plugins, describe
from etcon.agent.solvers.disturbance import FunctionDisturbance
from etcon.agent.solvers.searched_trigger import SearchedTrigger
from etcon.broker.broadcast import Broadcast

DIVERGENCE = 1e60  # far above any initial state, and χ, of the order of its square, fits a log
ZENO_COUNT = 100
ZENO_GAP = 1e-4  # in units of 1/d


class HaltError(Exception):
    """The agent cannot go on. `args` are the journal's reason and a sentence."""


class Node:
    """One life of an agent. After a planned crash, `boot` says where the next one starts."""

    agent: Agent

    def __init__(
        self, row: Row, initial: Mapping[int, Value], plugins: Plugins, boot: Boot | None = None
    ) -> None:
        self.row = row
        self._initial, self._plugins, self._booted_from = initial, plugins, boot
        self.journal = journal.Journal()
        self._write = self.journal.write
        self.inbox = Inbox(row, self._write)
        self.arrive, self.arrive_late = self.inbox.arrive, self.inbox.arrive_late
        self._motion: Motion | None = None
        self._sample: Sample | None = None
        self._watch_for_zeno = row.law != "miet" and not row.leader
        self._recent_gaps = 0.0
        life = boot.life if boot else 0
        self.crash_at, self._back_at = row.crashes[life] if life < len(row.crashes) else (inf, inf)
        self.boot: Boot | None = None
        if not boot:
            self._write(journal.start_record(row, initial))

    def start(self, now: float = 0.0) -> None:
        """Apart from the constructor, so that a law that raises at once still leaves a log."""
        row, boot = self.row, self._booted_from
        if boot:
            # A process that comes up after its next crash was due lives for no time at all.
            now = min(now, self.crash_at, row.duration)
            boot = boot._replace(t=now)
            self._write(("boot", now, boot.x))
        x = boot.x if boot else row.x0
        body = self._make_body(now, x)
        self.agent = Agent(row, self._initial, self._make_trigger(now, body), body, boot)
        self.inbox.deliver = self.agent.receive

    @property
    def wake_at(self) -> float:
        """When `step` next has work."""
        wake, due = self.agent.wake_at, self.inbox.next_due
        return wake if wake < due else due

    def step(self, now: float) -> Broadcast | None:
        """Do what is due. If that is to broadcast, send the message and call `sent`."""
        agent = self.agent
        if agent.send_at > now:
            self.inbox.release(now)
            for neighbour in agent.review(now):
                self._write(("drop", now, neighbour))
            return None
        if self._watch_for_zeno:
            self._check_pace(min(agent.send_at, agent.trigger.due) - agent.last_broadcast)
        if not abs(agent.x_hat) < DIVERGENCE:
            raise HaltError(journal.DIVERGED, f"its state passed {DIVERGENCE:g}")
        self._sample = agent.broadcast(now)
        integral = agent.ledger.integral if agent.ledger else None
        return Broadcast(self.row.id, agent.seq, now, agent.x_hat, integral, agent.stretch)

    def sent(self, sent_at: float) -> float:
        """Log the broadcast that `step` returned. Gives its detection delay, 0 for a heartbeat."""
        agent, sample = self.agent, self._sample
        assert sample
        _, due, chi, push = sample
        self._write(("send", agent.seq, agent.last_broadcast, sent_at, due, agent.x_hat, chi, push))
        agent.sent(sample, sent_at)
        return 0.0 if due is None else sent_at - due

    def halt(self, now: float, reason: str, detail: str = "") -> tuple[str, str]:
        """Stop the integrator. After an error, or before `start`, there is no state to log.

        Returns the reason and detail as logged, since the law may still raise here.
        """
        state: tuple[Any, ...] = (None,) * len(Sample._fields)
        if reason != journal.ERROR and hasattr(self, "agent"):
            try:
                sample = self.agent.sample(now)
                body = self._motion.stop(now) if self._motion else None
                state = sample
                if reason == journal.CRASHED:
                    self.boot = self._next_boot(sample.x, body)
            except (Exception, SystemExit) as error:
                reason, detail = journal.ERROR, describe(error)
        self._write(("halt", now, reason, detail, *state))
        self.inbox.abandon(now)
        return reason, detail

    def close(self, rejected: int = 0) -> None:
        self._write(("close", rejected))

    def _make_body(self, now: float, x: Value) -> Body | None:
        row, boot, plugins = self.row, self._booted_from, self._plugins
        if not (row.disturbance or row.path or row.plant):
            return None
        body: Body = KnownSignals(row)
        if row.plant:
            plant = make_plant(row.id, row.plant, plugins.plant)
            state = boot.body if boot else None
            body = self._motion = Motion(row, plant, body, now, state, self._write)
        return FunctionDisturbance(row, plugins.function, body, now) if plugins.function else body

    def _make_trigger(self, now: float, body: Body | None) -> Trigger:
        row, law = self.row, self._plugins.law
        measured = body if row.disturbance and row.disturbance.measured else None
        if row.leader or (law is Miet and not measured):
            return MietTrigger(row, now)
        return SearchedTrigger(row, law, measured, now)

    def _next_boot(self, x: Value, body: tuple[float, ...] | None) -> Boot | None:
        row, agent, before = self.row, self.agent, self._booted_from
        # Its first broadcast must keep the gap too, however short the outage.
        t = max(self._back_at, agent.last_sent + max(row.tau, row.period))
        if t >= row.duration:
            return None
        return Boot(t, x, agent.seq, agent.last_sent, body, before.life + 1 if before else 1)

    def _check_pace(self, wanted_gap: float) -> None:
        """Goes by the gaps that the law asks for: a real clock would hide how small they get."""
        row = self.row
        self._recent_gaps += max(wanted_gap, row.tau, row.lag[1] / 2, row.poll or 0.0)
        if (self.agent.seq + 1) % ZENO_COUNT:
            return
        mean_gap, self._recent_gaps = self._recent_gaps / ZENO_COUNT, 0.0
        if mean_gap * row.degree < ZENO_GAP:
            raise HaltError(
                journal.ZENO, f"its last {ZENO_COUNT} triggers came {mean_gap:.2g} s apart"
            )
