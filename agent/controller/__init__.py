"""`etcon.Controller`: the core behind a small face, for the user's own robot or simulator."""

from collections.abc import Mapping
from math import inf, nextafter
from typing import Any, Literal

from etcon.agent.control.core import Agent
from etcon.agent.control.paper_law import MietTrigger
from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value
from etcon.agent.controller.arguments import Form, checked_row, finite, require_supported
from etcon.agent.controller.log_writer import LogTarget, LogWriter
from etcon.broker.broadcast import MAX_STRETCH
from etcon.errors import InputError


class Controller:
    """One agent's event-triggered law. It has no clock or socket: you give it times and messages.

    `neighbours` maps each agent that this one listens to onto its weight; their sum is d. `delta`
    is the time allowed from falling due to sending, `tau` the shortest gap between sends, and a
    higher `sigma` means fewer broadcasts. What is left out takes a scenario's default. A call that
    raises `InputError` has changed nothing. Call it from one thread at a time.
    """

    def __init__(
        self,
        agent: int,
        neighbours: Mapping[int, float],
        *,
        sigma: float | None = None,
        delta: float | None = None,
        tau: float = 0.0,
        heartbeat: float | Literal["auto", "off"] | None = "auto",
        timeout: float | None = None,
        tolerance: float | None = None,
        offset: Any = None,
        log: LogTarget | None = None,
    ) -> None:
        timing = (sigma, delta, tau, heartbeat)
        self._set_up(checked_row(agent, neighbours, *timing, timeout, tolerance, offset), None, log)

    @classmethod
    def from_row(cls, row: Row, log: LogTarget | None = None) -> "Controller":
        """Not public: use `Scenario.controller`."""
        require_supported(row)
        controller = cls.__new__(cls)
        # The user's loop, radio and robot take the place of those that the scenario emulates.
        controller._set_up(row._replace(lag=(0.0, 0.0), poll=None), row.x0, log)
        return controller

    def _set_up(self, row: Row, like: Value | None, log: LogTarget | None) -> None:
        self._row, self._senders = row, dict(row.weights)
        self._form = Form(row.offset if like is None else like)
        self._agent: Agent | None = None
        self._trigger: MietTrigger  # made at the start, with the agent
        self._early: dict[int, Value] = {}  # heard before the start
        self._start = self._now = -inf
        self._news_since_due = self._stopped = False
        self._log = None if log is None else LogWriter(row.id, log)

    def __repr__(self) -> str:
        return f"<Controller of agent {self._row.id}, listening to {list(self._senders)}>"

    @property
    def u(self) -> Any:
        """The velocity to apply until the next call, in the form of the last `x`."""
        agent = None if self._stopped else self._agent
        return self._form.write(agent.u if agent else self._form.zero)

    @property
    def wake_at(self) -> float:
        """Call `update` again by this time, unless a message comes first. It may be inf."""
        if self._stopped or not self._agent:
            return inf if self._stopped else self._now
        wanted = self._agent.wake_at
        t = self._start + wanted
        while t - self._start < wanted:  # so that an update at exactly this time finds it due
            t = nextafter(t, inf)
        return max(t, self._now)

    @property
    def stretch(self) -> int:
        """With a tolerance: the next broadcast comes within this many heartbeats of the last."""
        return self._agent.stretch if self._agent else 1

    def receive(self, t: float, sender: int, value: Any, stretch: int | None = None) -> None:
        """Take a neighbour's broadcast. `stretch` is the sender's, if your messages carry it."""
        t = self._checked_time(t)
        if not isinstance(sender, int | float) and hasattr(sender, "__index__"):
            sender = sender.__index__()
        if not isinstance(sender, int | float) or sender not in self._senders:
            raise InputError(
                f"Agent {self._row.id} does not listen to {sender!r}, only to "
                f"{list(self._senders)}. Pass on messages from those alone."
            )
        if stretch is None:  # it may be resting, so a time-out must allow for the longest gap
            stretch = MAX_STRETCH if self._row.tolerance else 1
        elif stretch not in range(1, MAX_STRETCH + 1):
            raise InputError(f"stretch is {stretch!r}. Pass on the sender's, 1 to {MAX_STRETCH}.")
        sender, state = int(sender), self._form.read(f"The value of agent {sender}", value)
        self._now = t
        if agent := self._agent:
            now = t - self._start
            self._news_since_due |= agent.trigger.due <= now
            agent.receive(now, sender, state, stretch=int(stretch))
        else:
            self._early[sender] = state
        if self._log:
            self._log.add((t, "receive", sender, state, None))

    def update(self, t: float, x: Any) -> Any:
        """Give the measured position. Returns the value to broadcast now, or None."""
        t = self._checked_time(t)
        state = self._form.read("x", x, remember=True)
        if self._row.offset is not None:
            state -= self._row.offset
        self._now, chi = t, None
        if agent := self._agent:
            now = t - self._start
            for silent in agent.review(now):
                if self._log:
                    self._log.add((t, "drop", silent, None, None))
            if agent.send_at > now:
                return None
            sample = agent.broadcast(now, state)
            if self._news_since_due and not self._trigger.reached:
                # News has lifted h again. In a log this looks like a heartbeat, so let it be one.
                sample = sample._replace(due=None)
            agent.sent(sample, now)
            self._news_since_due, chi = False, sample.chi
        else:
            row, self._start = self._row._replace(x0=state), t
            self._trigger = MietTrigger(row)
            self._agent = Agent(row, self._early, self._trigger)
        if self._log:
            self._log.add((t, "send", None, state, chi))
        return self._form.write(state)

    def stop(self, t: float) -> None:
        """End the run, and wait for the log to be written and closed."""
        self._now, self._stopped = self._checked_time(t), True
        if self._log:
            self._log.add((self._now, "stop", None, None, None))
            self._log.close()

    def _checked_time(self, t: float) -> float:
        if self._stopped:
            raise InputError("This controller has been stopped. Make a new one to start again.")
        t = finite("t", t)
        if t < self._now:
            raise InputError(
                f"Time ran backwards, from t = {self._now!r} to {t!r}. Use one steady clock, such "
                "as time.monotonic(), and make the calls in the order of their times."
            )
        return t
