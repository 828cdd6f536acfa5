"""Drives one agent on the real clock, from the start signal until it halts."""

import gc
from math import ceil, inf
from time import monotonic_ns

from etcon.agent import journal
from etcon.agent.control.row import Boot, Row
from etcon.agent.node import HaltError, Node
from etcon.agent.plugins import Plugins, describe
from etcon.agent.process.invitation import Faults
from etcon.agent.process.peers import Peers
from etcon.agent.process.pressure import Pressure
from etcon.agent.process.rehearsal import rehearse
from etcon.agent.process.timers import make_timer
from etcon.agent.process.uplink import Uplink
from etcon.broker.messages import Broadcast

# Real seconds.
FLUSH_PERIOD = 0.6
_QUIET = 0.003  # housekeeping waits for the send if a deadline is nearer than this
_LINGER = 0.1  # the halt is logged as of the end, but comes up to four times this later
_LATE = (0.001, 0.02)  # a wake-up is logged as late beyond Δ/2, kept within these

_RECORDS_PER_CHUNK = 200  # keeps a chunk quick to pack, and under the size limit
_GARBAGE = 5000  # objects


class Runner:
    """Posts "halted" to the uplink, with the reason and detail, when the integrator stops."""

    boot = None

    def __init__(
        self,
        row: Row,
        plugins: Plugins,
        boot: Boot | None,
        peers: Peers,
        uplink: Uplink,
        faults: Faults,
        crowded: bool,
    ) -> None:
        self._row, self._peers, self._uplink, self._faults = row, peers, uplink, faults
        node = self._node = Node(row, peers.initial, plugins)
        self._publish, self._encode = peers.publisher.send, peers.codec.encode
        self._timer = make_timer(self._on_timer)
        self._pressure = Pressure()
        self._scale = row.speed / 1e9  # model seconds per nanosecond
        self._spin = row.spin * row.speed
        self._late = min(max(row.delta / 2, _LATE[0] * row.speed), _LATE[1] * row.speed)
        self._end = min(row.duration, inf if row.crash_at is None else row.crash_at)
        self._stalls = [stall for stall in reversed(row.stalls) if stall[0] < self._end]
        self._next_event = self._stalls[-1][0] if self._stalls else self._end
        # Spread evenly. Agents that all woke to flush or halt at once could starve one in mid-send.
        turn = row.id * 0.618034 % 1
        self._flush_at = turn * FLUSH_PERIOD * row.speed
        self._halt_after = row.duration + (1 + 3 * turn) * min(row.delta, _LINGER * row.speed)
        self._expected = 0.0  # when this process should next be running
        self._start_ns = self._misses = 0
        self._worst_delay = 0.0
        self._x = row.x0
        self._failure: str | None = None
        self.halted = False
        try:
            node.start()
        except (Exception, SystemExit) as error:
            self._failure = describe(error)
        rehearse(row, peers.initial, self._encode)
        gc.freeze()
        gc.disable()

    def start(self, start_ns: int) -> None:
        self._start_ns = start_ns
        self._peers.on_broadcast = self._on_broadcast
        if self._failure:
            self._halt(0.0, journal.ERROR, self._failure)
        else:
            self._on_timer()
        for message in self._peers.early:
            self._on_broadcast(message)

    def now(self) -> float:
        return (monotonic_ns() - self._start_ns) * self._scale

    def stop(self, detail: str = "") -> None:
        if not self.halted:
            now = self.now()
            if now >= self._end:
                self._reach_end()
            else:
                self._halt(max(now, 0.0), journal.STOPPED, detail)

    def log_clock(self, ahead_ns: float, bound_ns: float) -> None:
        self._node.journal.write(
            ("clock", self.now(), ahead_ns * self._scale, bound_ns * self._scale)
        )

    def flush(self) -> None:
        node = self._node
        data = node.journal.seal(min(max(self.now(), 0.0), self._end))
        broadcasts = node.agent.seq if not self._failure else 0
        progress = (self._x, broadcasts, self._worst_delay, self._misses)
        self._uplink.hand_in(data, progress)

    def close(self, rejected: int) -> None:
        self._node.close(rejected)
        self.flush()

    def _on_timer(self) -> None:
        now = self.now()
        if self._spin:
            send_at = self._node.agent.send_at
            if now < send_at < now + 2 * self._spin:
                self._warm_up()
                while now < send_at:
                    now = (monotonic_ns() - self._start_ns) * self._scale
        self._work(now, None)

    def _on_broadcast(self, message: Broadcast) -> None:
        if not self.halted:
            self._work(self.now(), message)
        else:
            self._node.arrive_late(self._halted_at, message)

    def _work(self, now: float, message: Broadcast | None) -> None:
        """A broadcast that is due goes first. Then the message, housekeeping and the next timer."""
        node, entered, sent = self._node, now, False
        try:
            if now >= self._next_event:
                now = self._carry_out_plans(now)
            if not self.halted and node.wake_at <= now and (broadcast := node.step(now)):
                self._publish(self._encode(broadcast))
                self._note_delay(node.sent(self.now()))
                sent = True
            if message and not self.halted:
                now = self.now()
                if now < self._end:
                    node.arrive(max(now, 0.0), message)
                    message = None
                else:
                    self._reach_end()
            if not self.halted:
                node.agent.anticipate(max(now, 0.0))
        except HaltError as halt:
            self._halt(now, *halt.args)
        except (Exception, SystemExit) as error:
            self._halt(max(now, 0.0), journal.ERROR, describe(error))
            message = None
        now = self.now()
        self._note_lateness(min(self._expected, entered), now)
        if not self.halted:
            self._tidy_up(now, sent)
            self._arm(now)
        elif message:
            node.arrive_late(self._halted_at, message)

    def _warm_up(self) -> None:
        """After a sleep the caches are cold, and the first pass through any code is slow."""
        self._encode(Broadcast(self._row.id, 0, 0.0, self._x))
        self._peers.publisher.poll(0, 0)

    def _carry_out_plans(self, now: float) -> float:
        """Stall, crash or finish, as the scenario says. Returns the time after that."""
        while self._stalls and self._stalls[-1][0] <= now < self._end:
            start, end = self._stalls[-1]
            if self._node.agent.send_at < start:  # this send was due before the stall
                return now
            self._stalls.pop()
            self._next_event = self._stalls[-1][0] if self._stalls else self._end
            if now < end:
                self.flush()
                self._faults.stall(self._real(min(end, self._end)))
                now = self.now()
        if now >= self._end:
            self._reach_end()
        return now

    def _reach_end(self) -> None:
        crashes = self._end < self._row.duration
        self._halt(self._end, journal.CRASHED if crashes else journal.FINISHED)

    def _halt(self, now: float, reason: str, detail: str = "") -> None:
        self.halted, self._halted_at = True, now
        self._timer.close()
        self._uplink.post("halted", *self._node.halt(now, reason, detail))

    def _note_delay(self, delay: float) -> None:
        self._x = self._node.agent.x_hat
        self._worst_delay = max(self._worst_delay, delay)
        self._misses += delay > self._row.delta

    def _note_lateness(self, since: float, now: float) -> None:
        if now - since > self._late and now > self._late:
            queued, throttled = self._pressure.since_last_look()
            record = ("late", max(since, 0.0), now, queued * self._row.speed, throttled)
            self._node.journal.write(record)

    def _tidy_up(self, now: float, just_sent: bool) -> None:
        if now < self._flush_at and len(self._node.journal.records) < _RECORDS_PER_CHUNK:
            return
        speed, send_at = self._row.speed, self._node.agent.send_at
        if not just_sent and send_at - now < _QUIET * speed + self._spin:
            self._flush_at = max(send_at, self._flush_at)
            return
        self._flush_at = now + FLUSH_PERIOD * speed
        self.flush()
        self._pressure.since_last_look()
        if gc.get_count()[0] > _GARBAGE:
            gc.collect()

    def _arm(self, now: float) -> None:
        node = self._node
        wake = min(node.wake_at, node.agent.send_at - self._spin, self._flush_at, self._next_event)
        if wake >= self._row.duration:
            wake = self._halt_after
        self._expected = max(wake, now)
        self._timer.arm(self._real(wake))

    def _real(self, t: float) -> int:
        """Rounded up, so that nothing happens early."""
        return self._start_ns + ceil(t / self._scale) + 1
