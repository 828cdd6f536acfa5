"""The parent of a local run's agents. The launcher cannot be, since it has a ZeroMQ context.

It reads its orders on standard input, and prints "AGENT CODE" as each agent ends. When standard
input closes it ends them all and removes their socket files, so a killed launcher leaves nothing.
"""

import os
import shutil
import signal
from _thread import interrupt_main
from contextlib import suppress
from typing import Any

from etcon.agent.process.invitation import Invitation
from etcon.agent.process.nursery import nursery
from etcon.broker.lifeline import read_orders, when_parent_leaves


def _serve(orders: dict[str, Any], invitation: Invitation) -> None:
    with nursery(orders["preload"]) as brood:
        for agent in range(1, orders["count"] + 1):
            if os.getppid() != orders["parent"] and os.name == "posix":
                return
            brood.start(invitation._replace(id=agent, device=orders["devices"].get(str(agent))))
        when_parent_leaves(interrupt_main)  # a thread, but one that holds no lock at a fork
        while True:
            for ended, code in brood.wait(3600):
                os.write(1, f"{ended} {code}\n".encode())


def _end(number: int, frame: object) -> None:
    # The clean-up must run to its end. With SIG_IGN, a signal already pending prints an error.
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda number, frame: None)
    raise KeyboardInterrupt


def _main() -> None:
    orders = read_orders()
    invitation = Invitation(*orders["invitation"])
    try:
        with suppress(KeyboardInterrupt, BrokenPipeError):
            signal.signal(signal.SIGINT, _end)
            signal.signal(signal.SIGTERM, _end)
            _serve(orders, invitation)
    finally:
        if invitation.folder:
            shutil.rmtree(invitation.folder, ignore_errors=True)


_main()
