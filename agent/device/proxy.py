"""Stands among the agents for a device: carries its messages, and stamps what it prints."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from math import ceil, inf
from time import monotonic, monotonic_ns

from etcon.agent import journal
from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value
from etcon.agent.device import lines, ports
from etcon.agent.device.limits import require_fit
from etcon.agent.device.lines import DeviceError
from etcon.agent.inbox import Inbox
from etcon.agent.process.peers import Peers
from etcon.agent.process.runner import FLUSH_PERIOD
from etcon.agent.process.timers import Timer, make_timer
from etcon.agent.process.uplink import Uplink
from etcon.broker.broadcast import Broadcast
from etcon.errors import InputError

# Seconds.
_GREET_AGAIN = 3.0  # longer than a boot loader usually waits
_HURRIED_STOP = 0.5  # the launcher does not wait long for a run that it has broken off

_LARGEST_CHUNK = 256 * 1024


class Proxy:
    """A `Driver`. Call `prepare` once the neighbours are heard, and `release` whatever happens."""

    boot = None

    def __init__(self, row: Row, device: str, peers: Peers, uplink: Uplink) -> None:
        require_fit(row)
        self._row, self._peers, self._uplink = row, peers, uplink
        self._journal = journal.Journal()
        self._write = self._journal.write
        self._inbox = Inbox(row, self._write)
        self._inbox.deliver = self._pass_on
        self._transcript = lines.Transcript(row)
        self._start_ns = 0
        self._timer: Timer | None = None  # from the start signal on
        self._flush_at = self._busy = 0.0
        self._seq, self._x = -1, row.x0  # its first send is no broadcast
        self._awaited: str | None = None  # the order whose row is outstanding
        self._waited = 0.0
        self._ending: tuple[float, str, str] | None = None  # once it has been told to stop
        self._failure: str | None = None
        self._halted_at: float | None = None
        loop = asyncio.get_running_loop()
        self._port = ports.open_port(device, lambda: loop.call_soon_threadsafe(self._on_output))
        uplink.send("device", b"", b"")

    async def prepare(self) -> None:
        row, port = self._row, self._port
        self._write(journal.start_record(row, self._peers.initial))
        rounds = ceil(row.patience / _GREET_AGAIN) if port.may_lose_lines else 1
        for _ in range(rounds):
            port.write(lines.greeting(row, self._peers.initial))
            with suppress(TimeoutError):
                async with asyncio.timeout(row.patience / rounds):
                    await self._uplink.next_order("answered")
                break
        else:
            self._give_up_on("prepare", "`ready`")
        if self._failure:
            raise InputError(self._failure)

    def start(self, start_ns: int) -> None:
        self._start_ns = start_ns
        self._timer = make_timer(lambda: self._work(None))
        if self._failure:
            self._halt(0.0, journal.STOPPED, self._failure)
        self._work(None)

    def stop(self, detail: str = "") -> None:
        if self._halted_at is None and not self._transcript.started:
            self._halt(0.0, journal.STOPPED, detail)
        elif self._halted_at is None:
            self._order_stop(self._now(), detail)
            asyncio.get_running_loop().call_later(_HURRIED_STOP, self._stop_waiting)

    def log_clock(self, ahead_ns: float, bound_ns: float) -> None:
        self._write(("clock", self._now(), ahead_ns / 1e9, bound_ns / 1e9))

    def flush(self) -> None:
        self._hand_in_output()
        data = self._journal.seal(self._within_run(self._now()))
        self._uplink.hand_in(data, (self._x, max(self._seq, 0), 0.0, 0))

    def close(self, rejected: int) -> None:
        self.release()
        self._write(("close", rejected))
        self.flush()

    def release(self) -> None:
        if self._transcript.started:
            self._order_stop(self._now(), "")  # a board would go on driving
        self._port.close()
        self._on_output()
        self._transcript.finish()
        self._hand_in_output()

    def _now(self) -> float:
        return (monotonic_ns() - self._start_ns) / 1e9

    def _within_run(self, t: float) -> float:
        return min(max(t, 0.0), self._row.duration)

    def _work(self, message: Broadcast | None) -> None:
        now, duration = self._now(), self._row.duration
        if self._halted_at is None and now >= 0 and not self._transcript.started:
            self._begin()
            now = self._now()
        if self._halted_at is None and now >= duration:
            self._order_stop(now, "")
        if self._halted_at is None and not self._ending:
            self._inbox.release(now)
            if message:
                self._inbox.arrive(now, message)
        elif message:
            self._inbox.arrive_late(self._within_run(now), message)
        if self._halted_at is None and now >= self._flush_at:
            self._keep_house(now)
        if self._halted_at is None and self._timer:
            wake = inf if self._ending else min(self._inbox.next_due, duration)
            self._timer.arm(self._start_ns + ceil(min(wake, self._flush_at) * 1e9) + 1)

    def _begin(self) -> None:
        self._transcript.start()
        self._order(lines.START, "start")
        self._listen(self._work)

    def _listen(self, take: Callable[[Broadcast], None]) -> None:
        self._peers.on_broadcast = take
        while self._peers.early:
            take(self._peers.early.pop(0))

    def _keep_house(self, now: float) -> None:
        self._flush_at = now + FLUSH_PERIOD
        self.flush()
        # Counted in rounds and not by the clock, so that a pause of this process does not count.
        if self._awaited and self._waited > self._row.patience:
            self._give_up_on(self._awaited, "a row")
        self._waited += FLUSH_PERIOD

    def _order(self, line: bytes, name: str) -> None:
        self._port.write(line)
        if not self._awaited:
            self._awaited, self._waited = name, 0.0

    def _pass_on(self, now: float, sender: int, value: Value, *_: object) -> None:
        self._order(lines.receive(sender, value), "receive")

    def _order_stop(self, now: float, detail: str) -> None:
        if not self._ending:
            early = now < self._row.duration
            reason = (journal.STOPPED, detail) if early else (journal.FINISHED, "")
            self._ending = (self._within_run(now), *reason)
            self._order(lines.STOP, "stop")

    def _stop_waiting(self) -> None:
        if self._ending and self._halted_at is None:
            self._halt(*self._ending)

    def _on_output(self) -> None:
        transcript, began = self._transcript, monotonic()
        idle = began - self._busy  # or a flood would hide behind the time that it costs
        for kind, data in self._port.take():
            try:
                if kind == ports.ENDED:
                    raise DeviceError(data.decode() + transcript.last_words())
                for event in transcript.feed(idle, data, errors=kind == ports.ERRORS):
                    self._on_event(event)
            except DeviceError as error:
                self._fail(str(error))
        if len(transcript.rows) + len(transcript.output) > _LARGEST_CHUNK:
            self._hand_in_output()
        self._busy += monotonic() - began

    def _on_event(self, event: lines.Event) -> None:
        if event.kind == "ready":
            self._uplink.post("answered")
            return
        now = self._now()
        if event.kind == "send" and event.value is not None:
            self._broadcast(now, event.value)
        self._write(("row", now, self._transcript.checksum))
        if event.kind == "stop" and self._ending:
            self._halt(*self._ending)
        elif event.kind == "stop":
            raise DeviceError("logged `stop` before it was told to")
        elif self._ending:
            self._awaited = "stop"
        elif self._seq >= 0:
            self._awaited = None

    def _broadcast(self, now: float, value: Value) -> None:
        self._seq, self._x = self._seq + 1, value
        if self._seq:
            peers, t = self._peers, self._within_run(now)
            peers.publisher.send(peers.codec.encode(Broadcast(self._row.id, self._seq, t, value)))
            self._write(("send", self._seq, t, self._now(), None, value, None, None))

    def _give_up_on(self, order: str, answer: str) -> None:
        answer = {"start": "its first `send` row", "stop": "a `stop` row"}.get(order, answer)
        self._fail(
            f"did not answer `{order}` with {answer} within {self._row.patience:g} s"
            f"{self._transcript.last_words()}. {self._port.if_silent}. To wait longer, raise "
            "timing.patience"
        )

    def _fail(self, what: str) -> None:
        if self._failure or self._halted_at is not None:
            return
        self._failure = f"its device {what}"
        if self._timer:
            self._halt(self._within_run(self._now()), journal.STOPPED, self._failure)
        else:
            self._uplink.post("answered")

    def _halt(self, now: float, reason: str, detail: str) -> None:
        self._halted_at = now
        self._transcript.stopped = True
        if self._timer:
            self._timer.close()
        self._write(("halt", now, reason, detail, None, None, None, None))
        self._inbox.abandon(now)
        self._listen(lambda message: self._inbox.arrive_late(now, message))
        self._uplink.post("halted", reason, detail)

    def _hand_in_output(self) -> None:
        rows, output = self._transcript.rows, self._transcript.output
        if rows or output:
            self._uplink.send("device", bytes(rows), bytes(output))
            rows.clear()
            output.clear()
