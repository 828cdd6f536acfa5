"""The life of an agent process: join, link, run, hand in the log."""

import asyncio
import importlib
import os
import signal
import socket
import sys
import time
from contextlib import ExitStack, suppress
from functools import partial

from etcon.agent import journal
from etcon.agent.control.row import Boot, Row
from etcon.agent.plugins import Loader, modules_needed
from etcon.agent.process.driver import Driver
from etcon.agent.process.invitation import Exit, Faults, Invitation
from etcon.agent.process.peers import Peers
from etcon.agent.process.runner import FLUSH_PERIOD, Runner
from etcon.agent.process.scheduling import (
    apply_scheduling,
    put_sends_first,
    starting_patient_threads,
)
from etcon.agent.process.timers import PORTABLE
from etcon.agent.process.uplink import DismissedError, Uplink
from etcon.broker.addresses import Address
from etcon.broker.sockets import Sockets
from etcon.errors import InputError

if not PORTABLE:
    import uvloop

# Real seconds to wait for messages that are still on their way.
DRAIN = 5.0
_DRAIN_WHEN_STOPPED = 0.3
_BROKER_TIMEOUT = 30.0


def live(invitation: Invitation, faults: Faults) -> int:
    """Returns the process's exit code."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    # Not asyncio.Runner: the process ends here anyway, and a large run would start more slowly.
    loop = asyncio.SelectorEventLoop() if PORTABLE else uvloop.new_event_loop()
    return loop.run_until_complete(take_part(invitation, faults))


async def take_part(invitation: Invitation, faults: Faults) -> int:
    with starting_patient_threads(crowded=invitation.crowded):
        sockets = Sockets(invitation.key)
        uplink = Uplink(sockets, invitation)
    with suppress(NotImplementedError):  # on Windows
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, uplink.post, "terminated")
    problem = ""
    try:
        with ExitStack() as cleanup:
            code = await _Participant(invitation, faults, sockets, uplink).run(cleanup)
    except DismissedError as dismissal:
        code, problem = dismissal.args
    except InputError as error:
        uplink.send("unable", str(error))
        code, problem = Exit.REFUSED, str(error)
    if problem and not invitation.local:
        who = f"agent {invitation.id}" if invitation.id else "agent"
        print(f"etcon {who}: {problem.rstrip('.')}.", file=sys.stderr, flush=True)
    uplink.close(flush=code != Exit.DONE)
    sockets.close()
    return code


class _Participant:
    _runner: Driver

    def __init__(
        self, invitation: Invitation, faults: Faults, sockets: Sockets, uplink: Uplink
    ) -> None:
        self._invitation, self._faults = invitation, faults
        self._sockets, self._uplink = sockets, uplink

    async def run(self, cleanup: ExitStack) -> Exit:
        await self._link(cleanup)
        await self._start()
        uplink, runner = self._uplink, self._runner
        kind, fields = await uplink.next_order("halted", "stop", "terminated")
        if kind != "halted":
            runner.stop("it was told to terminate" if kind == "terminated" else "")
            # A SIGTERM may stand in line before the halt that this has just posted.
            while (order := await uplink.next_order("halted", "terminated"))[0] != "halted":
                kind = "terminated"
            fields = order[1]
        if runner.boot and kind == "halted":
            return await self._hand_in(False, Exit.PLANNED_REBOOT)
        self._peers.say_farewell()
        runner.flush()
        uplink.send("ended", *fields)
        if kind != "terminated" and fields[0] != journal.CRASHED:
            kind = await self._drain(stopped=kind == "stop")
        crash = Exit.PLANNED_CRASH if fields[0] == journal.CRASHED else None
        return await self._hand_in(kind == "terminated", crash)

    async def _link(self, cleanup: ExitStack) -> None:
        uplink, invitation = self._uplink, self._invitation
        uplink.send("hello", invitation.id, os.getpid(), socket.gethostname(), invitation.seat)
        _, (fields, run_id, probe_period, broker, boot) = await uplink.next_order("row")
        row = Row.from_wire(fields)
        for module in modules_needed(row):
            importlib.import_module(module)
        plugins = Loader(trust_files=invitation.local).plugins(row)
        peers = self._peers = Peers(self._sockets, row, run_id, uplink.post)
        peers.on_probe = partial(uplink.send, "heard")
        uplink.standing_orders = {"link": peers.connect, "probe": peers.probe}
        if invitation.device:
            from etcon.agent.device.proxy import Proxy

            proxy = self._runner = Proxy(row, invitation.device, peers, uplink)
            cleanup.callback(proxy.release)
        if broker:
            inlet, outlet = [await _reach(endpoint) for endpoint in broker]
            peers.publish_through(inlet)
            uplink.send("bound", "")
        else:
            uplink.send("bound", peers.publish_directly(invitation))
        apply_scheduling(row)
        _, (endpoints,) = await uplink.next_order("connect")
        peers.connect(*[outlet] if broker else endpoints)
        if not boot:  # otherwise the launcher sees to the links, which may be fewer by now
            if broker:
                peers.keep_probing(probe_period)
            else:
                peers.answer_subscriptions()
            if not row.leader:
                await uplink.next_order("linked")
        if invitation.device:
            await proxy.prepare()
            return
        boot = Boot.from_wire(boot) if boot else None
        self._runner = Runner(row, plugins, boot, peers, uplink, self._faults, invitation.crowded)

    async def _start(self) -> None:
        uplink, clock = self._uplink, self._uplink.clock
        offset, bound = 0, 0.0
        if not self._invitation.local:
            await uplink.measure_clock()
            offset, bound = clock.offset, clock.bound(time.monotonic_ns())
        uplink.send("ready", offset / 1e9, bound / 1e9)
        if self._invitation.crowded:
            put_sends_first()
        _, (start_ns,) = await uplink.next_order("start")
        self._peers.stop_probing()
        self._runner.start(start_ns + offset)

        def log_clock() -> None:
            # Later estimates are only recorded: a step in model time would falsify the delays.
            self._runner.log_clock(clock.offset - offset, clock.bound(time.monotonic_ns()))

        if not self._invitation.local:
            log_clock()
            uplink.on_clock = log_clock

    async def _drain(self, stopped: bool) -> str:
        """Wait for every agent to halt, then for the neighbours' last messages."""
        uplink, kind = self._uplink, "stop" if stopped else ""
        while kind not in ("finish", "terminated"):
            try:
                async with asyncio.timeout(FLUSH_PERIOD):
                    kind, _ = await uplink.next_order("finish", "stop", "terminated")
                    stopped |= kind == "stop"
            except TimeoutError:
                self._runner.flush()  # a sign of life
        self._peers.say_farewell()  # again, in case the broker was down
        with suppress(TimeoutError):
            async with asyncio.timeout(_DRAIN_WHEN_STOPPED if stopped else DRAIN):
                while kind in ("finish", "drained") and not self._peers.drained:
                    kind, _ = await uplink.next_order("drained", "stop", "terminated")
        return kind

    async def _hand_in(self, terminated: bool, crash: Exit | None) -> Exit:
        uplink = self._uplink
        uplink.on_clock = lambda: None
        self._peers.on_broadcast = lambda message: None
        self._runner.close(self._peers.rejected + uplink.rejected)
        if crash == Exit.PLANNED_REBOOT:
            uplink.send("down", self._runner.boot)
        else:
            uplink.send("closed")
        if terminated:
            return Exit.INCOMPLETE
        kind, fields = await uplink.next_order("bye", "terminated")
        if crash and (kind == "bye" or crash == Exit.PLANNED_CRASH):
            self._faults.crash(crash)
        return Exit.DONE if kind == "bye" and fields[0] else Exit.INCOMPLETE


async def _reach(endpoint: str) -> str:
    if not endpoint.startswith("tcp://"):
        return endpoint
    wait = Address.parse(endpoint, "--broker").wait_until_open
    if address := await asyncio.to_thread(wait, _BROKER_TIMEOUT):
        return str(address)
    raise InputError(f"no broker answers at {endpoint}. Start `etcon broker` there")
