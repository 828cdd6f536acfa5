"""One agent's control law, heartbeat and rate limiter. It is told the time, and never asks."""

from collections.abc import Iterable, Mapping
from math import inf
from typing import NamedTuple, Protocol

from etcon.agent.control.injected import next_poll, noticed_at
from etcon.agent.control.ledger import Ledger
from etcon.agent.control.neighbours import Neighbours
from etcon.agent.control.row import Boot, Row
from etcon.agent.control.vector import Value
from etcon.broker.broadcast import MAX_STRETCH


class Trigger(Protocol):
    """Follows a law between messages, and knows when it fires."""

    e: Value  # x − x̂, as it would be without disturbance
    due: float  # when the trigger fired or will fire; inf if no such time is known
    review: float  # when to call `advance`, even if nothing happens, so that it can look further

    @property
    def chi(self) -> float | None: ...

    def advance(self, now: float) -> None: ...

    def steer(self, x_hat: Value, z: Value, phi: float, resting: bool) -> None: ...

    def reset(self, heartbeat: bool) -> None: ...


class Body(Protocol):
    """All that moves x besides the law's command: disturbances, a plant, a leader's path."""

    def steer(self, now: float, undisturbed: Value, control: Value) -> None:
        """From `now` on, x = undisturbed + control · (t − now) + total(t)."""

    def total(self, t: float) -> Value:
        """∫ (ẋ − u) up to `t`, which is not before the last `steer`."""

    def knots(self, begin: float, end: float) -> Iterable[float]:
        """Times between which `total` is smooth and nearly a parabola, in any order."""


class Sample(NamedTuple):
    """The agent's state at one instant."""

    x: Value
    due: float | None  # when the trigger fired, if it has since the last broadcast
    chi: float | None
    push: Value | None  # what the body has added to x since the last broadcast


class Agent:
    """ẋ = −ẑ + w. It is given its trigger, its body (the w), and at a reboot where it stands."""

    def __init__(
        self,
        row: Row,
        initial: Mapping[int, Value],
        trigger: Trigger,
        body: Body | None = None,
        boot: Boot | None = None,
    ) -> None:
        start = boot.t if boot else 0.0
        self._row, self._body, self.trigger = row, body, trigger
        self._zero = row.x0 * 0.0
        self._delayed = row.lag[1] > 0 or row.poll is not None
        self._can_rest, self._tau = bool(row.tolerance and row.weights), row.tau
        self._pushed = body.total(start) if body else self._zero  # up to the last broadcast
        self.ledger = Ledger(row) if row.keep_average else None
        self.x_hat = boot.x if boot else row.x0
        self.neighbours = Neighbours(row, initial, self.x_hat)
        self.seq = boot.seq if boot else 0
        self.last_broadcast = start  # the start counts as one
        self.last_sent = boot.last_sent if boot else 0.0
        self.stretch = 1  # the next broadcast comes within this many heartbeats of the last
        self.resting = False
        # Nobody knows where a rebooted agent stands, so it says so at once.
        self._heartbeat_at = start if boot else row.heartbeat or inf
        self.send_at = self.wake_at = inf  # `wake_at` is `send_at`, or an earlier `review`
        self._steer(start)

    @property
    def u(self) -> Value:
        return self._zero if self.resting else self._zero - self.neighbours.z

    def receive(
        self,
        now: float,
        sender: int,
        value: Value,
        sent_at: float = 0.0,
        integral: Value | None = None,
        stretch: int = 1,
    ) -> None:
        if self.ledger and integral is not None:
            self.ledger.settle(now, sender, self.neighbours.held[sender], value, sent_at, integral)
        if self.neighbours.hear(now, sender, value, stretch):
            self.trigger.advance(now)
            self._steer(now)
        elif self.neighbours.next_timeout < self.wake_at:
            self.wake_at = self.neighbours.next_timeout

    def review(self, now: float) -> list[int]:
        """Look further ahead, and leave out the neighbours that have timed out. Returns those."""
        if self.neighbours.next_timeout <= now and (silent := self.neighbours.drop_silent(now)):
            self.trigger.advance(now)
            self._steer(now)
            return silent
        if self.trigger.review <= now:
            self.trigger.advance(now)
        self._plan()
        return []

    def anticipate(self, now: float) -> None:
        """Work out the body's motion up to the next broadcast, so that sending need not wait."""
        if self._body:
            row = self._row
            soon = self.send_at < now + 2 * row.time_scale
            self._body.total(max(self.send_at, now) + row.delta / 50 if soon else now)

    def sample(self, now: float) -> Sample:
        trigger = self.trigger
        trigger.advance(now)
        x = self.x_hat + trigger.e
        push = None
        if self._body:
            push = self._body.total(now) - self._pushed
            x += push
        return Sample(x, trigger.due if trigger.due <= now else None, trigger.chi, push)

    def broadcast(self, now: float, measured: Value | None = None) -> Sample:
        """Set x̂ to the state at `now`. Call `sent` as soon as the message has left."""
        sample = self.sample(now)
        x = sample.x if measured is None else measured
        if self.ledger:
            x += self.ledger.repay(self.x_hat, now - self.last_broadcast)
        if self._row.tolerance:
            self.stretch = min(2 * self.stretch, MAX_STRETCH) if self._may_rest(x) else 1
        self.x_hat = x
        self.seq += 1
        self.last_broadcast = now
        return sample

    def sent(self, sample: Sample, sent_at: float) -> None:
        """Finish a broadcast. All that the message does not need waits until here."""
        now = self.last_broadcast
        if self._body:
            self._pushed = self._body.total(now)
        self.trigger.reset(sample.due is None)
        self.last_sent = sent_at
        self._heartbeat_at = now + (self._row.heartbeat or inf) * self.stretch
        self.neighbours.compare_with(self.x_hat)
        self._steer(now)

    def _may_rest(self, x: Value) -> bool:
        """Whether it rests once it has broadcast `x`. A leader does while it stands still."""
        row = self._row
        if row.leader:
            return not row.path and abs(x - self.x_hat) <= (row.tolerance or 0.0)
        return self.neighbours.all_near(x)

    def _steer(self, now: float) -> None:
        neighbours = self.neighbours
        z, phi = neighbours.z, neighbours.phi
        if self._can_rest:
            self.resting = neighbours.all_near(self.x_hat)
            if self.resting:
                z, phi = self._zero, 0.0
            elif self.stretch > 1:  # news has woken it
                self.stretch = 1
                self._heartbeat_at = max(self.last_broadcast + (self._row.heartbeat or inf), now)
        if self._body:
            self._body.steer(now, self.x_hat + self.trigger.e - self._pushed, -z)
        self.trigger.steer(self.x_hat, z, phi, self.resting)
        self._plan()

    def _plan(self) -> None:
        row, heartbeat, wanted = self._row, self._heartbeat_at, self.trigger.due
        if self._delayed:
            heartbeat = next_poll(row, heartbeat)
            if wanted <= heartbeat and wanted < inf:
                wanted = noticed_at(row, self.seq + 1, wanted, self.last_broadcast)
            else:
                wanted = heartbeat
        elif heartbeat < wanted:
            wanted = heartbeat
        limiter_opens = self.last_sent + self._tau
        self.send_at = wake = wanted if wanted > limiter_opens else limiter_opens
        if self.trigger.review < wake:
            wake = self.trigger.review
        timeout = self.neighbours.next_timeout
        self.wake_at = timeout if timeout < wake else wake
