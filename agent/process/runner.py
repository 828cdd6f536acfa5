"""Drives one life of an agent on the real clock, from the start signal until it halts.

After a sleep the caches are cold, and each Python call costs microseconds. That is why the paths
that run at every wake-up are written out, where helpers would read better.
"""

import gc
from math import inf
from time import monotonic_ns

from etcon.agent import journal
from etcon.agent.control.row import Boot, Row
from etcon.agent.node import HaltError, Node
from etcon.agent.plugins import Plugins, describe
from etcon.agent.process.invitation import Faults
from etcon.agent.process.peers import Peers
from etcon.agent.process.pressure import Pressure
from etcon.agent.process.rehearsal import Understudy
from etcon.agent.process.scheduling import give_way
from etcon.agent.process.timers import PORTABLE, make_timer
from etcon.agent.process.uplink import Uplink
from etcon.broker.broadcast import Broadcast

# Real seconds.
FLUSH_PERIOD = 0.6  # at the longest
_FLUSH_EARLY = 0.2  # by up to this, if that saves a wake-up
_QUIET = 0.003  # housekeeping waits for the send if a deadline is nearer than this
_WARM_UP = 0.0005  # before a deadline, a sleeping agent wakes once to fill the caches
_BACKLOG = 0.002  # in a crowd, a send this late means that agents are queueing for the cores
_LINGER = 0.1  # the halt is logged as of the end, but comes up to four times this later
_LATE = (0.001, 0.02)  # a wake-up is logged as late beyond Δ/2, kept within these

_RECORDS_PER_CHUNK = 200  # keeps a chunk quick to pack, and under the size limit
_GARBAGE = 5000  # objects


def first_flush(row: Row, turn: float) -> float:
    """Within one period, and clear of the burst in which equal agents first fall due together."""
    period = FLUSH_PERIOD * row.speed
    burst, length = row.period - row.delta, min(1.5 * row.delta, period / 4)
    return (burst + length + turn * (period - length)) % period


class Runner:
    """The driver of etcon's own agent. With `boot`, it is down until that time."""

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
        node = self._node = Node(row, {} if boot else peers.initial, plugins, boot)
        self._publish, self._encode = peers.publish, peers.codec.encode
        self._timer = make_timer(self._on_timer)
        self._pressure = Pressure()
        self._scale = row.speed / 1e9  # model seconds per nanosecond
        # How long before a deadline it wakes. The loop's timer is too coarse for a warm-up.
        self._lead = row.speed * (row.spin or (0.0 if crowded or PORTABLE else _WARM_UP))
        self._late = min(max(row.delta / 2, _LATE[0] * row.speed), _LATE[1] * row.speed)
        self._backlog = _BACKLOG * row.speed if crowded else inf
        self._end = min(row.duration, node.crash_at)
        self._stalls = [stall for stall in reversed(row.stalls) if stall[0] < self._end]
        self._next_event = self._stalls[-1][0] if self._stalls else self._end
        # Spread evenly. Agents that all woke to flush or halt at once could starve one in mid-send.
        turn = row.id * 0.618034 % 1
        self._flush_at = self._flush_from = first_flush(row, turn)
        self._halt_after = row.duration + (1 + 3 * turn) * min(row.delta, _LINGER * row.speed)
        self._duration, self._delta, self._records = row.duration, row.delta, node.journal.records
        self._armed = self._expected = 0.0  # the timer, and when it should next be running
        self._start_ns = self._misses = 0
        self._worst_delay = 0.0
        self._x, self._broadcasts = (boot.x, boot.seq) if boot else (row.x0, 0)
        self._down_until = boot.t if boot else None
        self._halted_at: float | None = None
        self._failure = None if boot else self._bring_to_life(0.0)
        self._understudy = Understudy(row.x0, self._encode)
        self._understudy.rehearse(1)
        self._dry_send = peers.nowhere() if self._lead else None
        gc.freeze()
        gc.disable()

    @property
    def boot(self) -> Boot | None:
        return self._node.boot

    def start(self, start_ns: int) -> None:
        self._start_ns = start_ns
        early = self._peers.early if self._down_until is None else []
        self._peers.on_broadcast = self._work
        if self._failure:
            self._halt(0.0, journal.ERROR, self._failure)
        else:
            self._on_timer()
        for message in early:
            self._work(message)

    def now(self) -> float:
        return (monotonic_ns() - self._start_ns) * self._scale

    def stop(self, detail: str = "") -> None:
        if self._halted_at is None:
            now = self.now()
            if now >= self._end and self._down_until is None:
                self._reach_end()
            else:
                self._halt(max(now, 0.0), journal.STOPPED, detail)

    def log_clock(self, ahead_ns: float, bound_ns: float) -> None:
        if self._down_until is None:
            record = ("clock", self.now(), ahead_ns * self._scale, bound_ns * self._scale)
            self._node.journal.write(record)

    def flush(self) -> None:
        data = b""  # before its boot it has no log, and only gives a sign of life
        if self._down_until is None:
            data = self._node.journal.seal(min(max(self.now(), 0.0), self._end))
        self._uplink.hand_in(data, (self._x, self._broadcasts, self._worst_delay, self._misses))

    def close(self, rejected: int) -> None:
        self._node.close(rejected)
        self.flush()

    def _bring_to_life(self, now: float) -> str | None:
        """Returns what went wrong in the user's code, if anything."""
        try:
            self._node.start(now)
        except (Exception, SystemExit) as error:
            return describe(error)
        return None

    def _try_to_boot(self, now: float, due: float) -> bool:
        """Whether the agent is now running."""
        if self._halted_at is not None:
            return False
        if now < due:
            self.flush()
            self._timer.arm(self._real(min(due, now + FLUSH_PERIOD * self._row.speed)))
            return False
        self._down_until, self._expected, self._armed = None, now, inf
        if failure := self._bring_to_life(now):
            self._halt(min(now, self._end), journal.ERROR, failure)
        return not failure

    def _on_timer(self) -> None:
        self._armed = inf
        if self._dry_send and self._down_until is None:
            send_at = self._node.agent.send_at
            now = (monotonic_ns() - self._start_ns) * self._scale
            if now < send_at < now + 2 * self._lead:
                if send_at - now > self._lead / 4:
                    self._dry_send(self._understudy.frame())
                if self._row.spin:
                    while now < send_at:
                        now = (monotonic_ns() - self._start_ns) * self._scale
        self._work(None)

    def _work(self, message: Broadcast | None) -> None:
        """A broadcast that is due goes first. Then the message, housekeeping and the next timer."""
        node, origin, scale, sent = self._node, self._start_ns, self._scale, False
        entered = now = (monotonic_ns() - origin) * scale
        if self._down_until is not None and not self._try_to_boot(now, self._down_until):
            return
        try:
            if now >= self._next_event and self._halted_at is None:
                now = self._carry_out_plans(now)
            if self._halted_at is None and node.wake_at <= now:
                if broadcast := node.step(now):
                    self._publish(self._encode(broadcast))
                    sent_at = (monotonic_ns() - origin) * scale
                    if sent_at - self._expected > self._backlog:
                        give_way()  # others are late too, and their sends come before this log
                    delay = node.sent(sent_at)
                    self._x, self._broadcasts, sent = broadcast.value, broadcast.seq, True
                    self._misses += delay > self._delta
                    if delay > self._worst_delay:
                        self._worst_delay = delay
                if message and (now := self.now()) >= self._end:
                    self._reach_end()
            if self._halted_at is None:
                if now < 0.0:
                    now = 0.0
                if message:
                    node.arrive(now, message)
                    message = None
                node.agent.anticipate(now)
        except HaltError as halt:
            self._halt(now, *halt.args)
        except (Exception, SystemExit) as error:
            self._halt(max(now, 0.0), journal.ERROR, describe(error))
            message = None

        now = (monotonic_ns() - origin) * scale
        since = self._expected if self._expected < entered else entered
        if now - since > self._late and now > self._late:
            self._log_lateness(since, now)
        if self._halted_at is not None:
            self._expected = inf
            if message:
                node.arrive_late(self._halted_at, message)
            return

        wake, send_at = node.wake_at, node.agent.send_at
        if now >= self._flush_from or len(self._records) >= _RECORDS_PER_CHUNK:
            self._tidy_up(now, wake, sent)
        if (early := send_at - self._lead) < wake and (early > now or self._row.spin):
            wake = early
        if self._flush_at < wake:
            wake = self._flush_at
        if self._next_event < wake:
            wake = self._next_event
        if wake >= self._duration:
            wake = self._halt_after
        self._expected = wake if wake > now else now
        if wake != self._armed:
            self._armed = wake
            self._timer.arm(origin + int(wake / scale) + 2)  # as `_real`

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
        self._halt(self._end, journal.CRASHED if self._end < self._duration else journal.FINISHED)

    def _halt(self, now: float, reason: str, detail: str = "") -> None:
        self._halted_at = now
        self._timer.close()
        if self._down_until is None:
            reason, detail = self._node.halt(now, reason, detail)
        self._uplink.post("halted", reason, detail)

    def _log_lateness(self, since: float, now: float) -> None:
        queued, throttled = self._pressure.since_last_look()
        self._node.journal.write(
            ("late", max(since, 0.0), now, queued * self._row.speed, throttled)
        )

    def _tidy_up(self, now: float, wake: float, just_sent: bool) -> None:
        if max(now, wake) < self._flush_at and len(self._records) < _RECORDS_PER_CHUNK:
            return  # the next wake-up comes in time
        speed, send_at = self._row.speed, self._node.agent.send_at
        if not just_sent and send_at - now < _QUIET * speed + self._lead:
            self._flush_at = max(send_at, self._flush_at)
            return
        self._flush_at = now + FLUSH_PERIOD * speed
        self._flush_from = self._flush_at - _FLUSH_EARLY * speed
        self.flush()
        self._pressure.since_last_look()
        if gc.get_count()[0] > _GARBAGE:
            gc.collect()

    def _real(self, t: float) -> int:
        """Rounded up, so that nothing happens early."""
        return self._start_ns + int(t / self._scale) + 2
