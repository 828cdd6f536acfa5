"""An agent with its emulated links and its log: all that the two drivers share."""

from collections.abc import Mapping
from heapq import heappop, heappush
from typing import Any

from etcon.agent import journal
from etcon.agent.control.core import Agent, Sample
from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value
from etcon.agent.plugins import Plugins, describe
from etcon.broker.links import Link
from etcon.broker.messages import Broadcast

DIVERGENCE = 1e60  # far above any initial state, and χ, of the order of its square, fits a log
ZENO_COUNT = 100
ZENO_GAP = 1e-4  # in units of 1/d


class HaltError(Exception):
    """The agent cannot go on. `args` are the journal's reason and a sentence."""


class Node:
    agent: Agent

    def __init__(self, row: Row, initial: Mapping[int, Value], plugins: Plugins) -> None:
        self.row = row
        self._initial = initial
        self._plugins = plugins
        self.journal = journal.Journal()
        self._write = self.journal.write
        self._links = {j: Link(model, row.seed, row.id, j) for j, model in row.links}
        self._newest = dict.fromkeys(initial, 0)
        self._in_flight: list[tuple[float, Broadcast]] = []
        self._sample: Sample | None = None
        self._watch_for_zeno = row.law != "miet"
        self._recent_gaps = 0.0
        self._write(("start", journal.FORMAT, row.id, row.x0, sorted(initial.items())))

    def start(self) -> None:
        """Apart from the constructor, so that a law that raises at once still leaves a log."""
        self.agent = Agent(self.row, self._initial, self._plugins)

    @property
    def wake_at(self) -> float:
        """When `step` next has work."""
        wake, review = self.agent.send_at, self.agent.trigger.review
        if review < wake:
            wake = review
        if self._in_flight and self._in_flight[0][0] < wake:
            return self._in_flight[0][0]
        return wake

    def arrive(self, now: float, message: Broadcast) -> None:
        """A message has reached this end of a link."""
        link = self._links.get(message.sender)
        if link is None:
            self._apply(now, message)
        elif link.drops(message.seq, message.t):
            self._skip(now, message, "lost")
        elif latency := link.latency(message.seq):
            heappush(self._in_flight, (now + latency, message))
        else:
            self._apply(now, message)

    def arrive_late(self, now: float, message: Broadcast) -> None:
        """A message has come after the end of the run."""
        link = self._links.get(message.sender)
        lost = link is not None and link.drops(message.seq, message.t)
        self._skip(now, message, "lost" if lost else "in_flight")

    def step(self, now: float) -> Broadcast | None:
        """Do what is due. If that is to broadcast, send the message and call `sent`."""
        agent = self.agent
        if agent.send_at > now:
            while self._in_flight and self._in_flight[0][0] <= now:
                self._apply(now, heappop(self._in_flight)[1])
            if agent.trigger.review <= now:
                agent.look_ahead(now)
            return None
        if self._watch_for_zeno:
            self._check_pace(min(agent.send_at, agent.trigger.due) - agent.last_broadcast)
        if not abs(agent.x_hat) < DIVERGENCE:
            raise HaltError(journal.DIVERGED, f"its state passed {DIVERGENCE:g}")
        self._sample = agent.broadcast(now)
        integral = agent.ledger.integral if agent.ledger else None
        return Broadcast(self.row.id, agent.seq, now, agent.x_hat, integral)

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
                state = self.agent.sample(now)
            except (Exception, SystemExit) as error:
                reason, detail = journal.ERROR, describe(error)
        self._write(("halt", now, reason, detail, *state))
        for _, message in sorted(self._in_flight):
            self._skip(now, message, "in_flight")
        self._in_flight.clear()
        return reason, detail

    def close(self, rejected: int = 0) -> None:
        self._write(("close", rejected))

    def _apply(self, now: float, message: Broadcast) -> None:
        sender, seq, sent_at, value, integral = message
        if seq <= self._newest[sender]:
            self._skip(now, message, "overtaken")
            return
        self._newest[sender] = seq
        self._write(("apply", now, sender, seq, sent_at, value, integral))
        self.agent.receive(now, sender, value, sent_at, integral)

    def _skip(self, now: float, message: Broadcast, why: str) -> None:
        self._write(("skip", now, message.sender, message.seq, why))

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
