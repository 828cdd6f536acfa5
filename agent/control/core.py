"""One agent's control law, heartbeat and rate limiter. It is told the time, and never asks."""

from collections.abc import Mapping
from math import ceil, inf
from typing import NamedTuple, Protocol

from etcon.agent.control.laws import Law
from etcon.agent.control.laws.miet import Miet
from etcon.agent.control.ledger import Ledger
from etcon.agent.control.paper_law import MietTrigger
from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value
from etcon.agent.plugins import Plugins
from etcon.agent.solvers.disturbance import Disturbance
from etcon.agent.solvers.searched_trigger import NumericTrigger
from etcon.broker.links import uniform


class Trigger(Protocol):
    """Follows a law between messages, and knows when it fires."""

    e: Value  # x − x̂, as it would be without disturbance
    due: float  # when the trigger fired or will fire; inf if no such time is known

    @property
    def review(self) -> float:
        """When to call `advance`, even if nothing happens, so that it can look further ahead."""

    @property
    def chi(self) -> float | None: ...

    def advance(self, now: float) -> None: ...

    def steer(self, x_hat: Value, z: Value, phi: float) -> None: ...

    def reset(self, heartbeat: bool) -> None: ...


class Sample(NamedTuple):
    """The agent's state at one instant."""

    x: Value
    due: float | None  # when the trigger fired, if it has since the last broadcast
    chi: float | None
    push: Value | None  # what the disturbance has added to x since the last broadcast


class Agent:
    """ẋ = −ẑ + w, where ẑ = Σ w_ij (x̂_i − x̂_j) and φ̂ = Σ w_ij (x̂_i − x̂_j)²."""

    def __init__(self, row: Row, initial: Mapping[int, Value], plugins: Plugins) -> None:
        self._row = row
        self._zero = row.x0 * 0.0
        self._held = dict(initial)
        self._delayed = row.lag[1] > 0 or row.poll is not None
        self._pushed = self._zero  # ∫ w up to the last broadcast
        self._disturbance = Disturbance(row, plugins.function) if row.disturbance else None
        self.ledger = Ledger(row) if row.keep_average else None
        self.trigger = _make_trigger(row, plugins.law, self._disturbance)
        self.x_hat = row.x0
        self.seq = 0
        self.last_broadcast = 0.0  # the start counts as one
        self.send_at = inf
        self._limiter_opens = row.tau
        self._steer(0.0)

    def receive(
        self, now: float, sender: int, value: Value, sent_at: float, integral: Value | None
    ) -> None:
        self.trigger.advance(now)
        if self.ledger:
            self.ledger.settle(now, sender, self._held[sender], value, sent_at, integral)
        self._held[sender] = value
        self._steer(now)

    def look_ahead(self, now: float) -> None:
        self.trigger.advance(now)
        self._plan()

    def anticipate(self, now: float) -> None:
        """Work out the disturbance up to the next broadcast, so that sending need not wait."""
        if self._disturbance and self.send_at < now + 2 / self._row.degree:
            self._disturbance.total(max(self.send_at, now))

    def sample(self, now: float) -> Sample:
        trigger = self.trigger
        trigger.advance(now)
        x = self.x_hat + trigger.e
        push = None
        if self._disturbance:
            push = self._disturbance.total(now) - self._pushed
            x += push
        return Sample(x, trigger.due if trigger.due <= now else None, trigger.chi, push)

    def broadcast(self, now: float) -> Sample:
        """Set x̂ to the state at `now`. Call `sent` as soon as the message has left."""
        sample = self.sample(now)
        x = sample.x
        if self.ledger:
            x += self.ledger.repay(self.x_hat, now - self.last_broadcast)
        self.x_hat = x
        self.seq += 1
        self.last_broadcast = now
        return sample

    def sent(self, sample: Sample, sent_at: float) -> None:
        """Finish a broadcast. All that the message does not need waits until here."""
        if self._disturbance:
            self._pushed = self._disturbance.total(self.last_broadcast)
        self.trigger.reset(sample.due is None)
        self._limiter_opens = sent_at + self._row.tau
        self._steer(self.last_broadcast)

    def _steer(self, now: float) -> None:
        x_hat, held = self.x_hat, self._held
        z, phi = self._zero, 0.0
        for neighbour, weight in self._row.weights:
            difference = x_hat - held[neighbour]
            z += difference * weight
            phi += difference * difference * weight
        if self._disturbance:
            self._disturbance.steer(now, x_hat + self.trigger.e - self._pushed, -z)
        self.trigger.steer(x_hat, z, phi)
        self._plan()

    def _plan(self) -> None:
        period = self._row.heartbeat
        heartbeat = inf if period is None else self.last_broadcast + period
        due = self.trigger.due
        if self._delayed:
            heartbeat = self._next_poll(heartbeat)
            wanted = heartbeat if heartbeat < due else self._next_poll(due) + self._lag()
        else:
            wanted = heartbeat if heartbeat < due else due
        self.send_at = wanted if wanted > self._limiter_opens else self._limiter_opens

    def _next_poll(self, t: float) -> float:
        period = self._row.poll
        if period is None or t == inf:
            return t
        # An instant that misses a tick by rounding alone belongs to that tick.
        return max(t, ceil(t / period - 1e-10) * period)

    def _lag(self) -> float:
        row = self._row
        low, high = row.lag
        return (
            low if low == high else low + (high - low) * uniform("lag", row.seed, row.id, self.seq)
        )


def _make_trigger(row: Row, law: type[Law], disturbance: Disturbance | None) -> Trigger:
    measured = disturbance if row.disturbance and row.disturbance.measured else None
    if law is Miet and not measured:
        return MietTrigger(row)
    return NumericTrigger(row, law, measured)
