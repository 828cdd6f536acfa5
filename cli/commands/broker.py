"""`etcon broker`."""

import threading
from contextlib import closing, suppress
from typing import Annotated

from typer import Option

from etcon.broker.addresses import Address
from etcon.cli import options, terminal


def broker(
    listen: Annotated[
        str, Option(metavar="URL", help="Where agents connect. The next port is used too.")
    ] = "tcp://127.0.0.1:5601",
    follow: Annotated[
        str | None, Option(metavar="URL", help="Stop once the launcher there has come and gone.")
    ] = None,
    key: options.Key = None,
    timeout: options.Timeout = 60.0,
) -> None:
    """Relay broadcasts between agents that cannot reach each other, or that share a radio."""
    from etcon.broker.relay import Relay, relay_addresses
    from etcon.broker.sockets import Sockets
    from etcon.launcher.capacity import require_descriptors

    addresses = relay_addresses(Address.parse(listen, "--listen"))
    launcher = Address.parse(follow, "--follow") if follow else None
    require_descriptors(0, "The broker")
    over = threading.Event()

    def watch(launcher: Address) -> None:
        if launcher.wait_until_open(timeout):
            launcher.wait_until_closed()
        over.set()

    with closing(Sockets(options.own_key(key))) as sockets:
        relay = Relay(sockets, *addresses)
        terminal.say(f"Relaying from {addresses[0]} to {addresses[1]}.")
        if launcher:
            threading.Thread(target=watch, args=[launcher], daemon=True).start()
        with suppress(KeyboardInterrupt):  # the usual way to stop a server
            relay.run(lambda: not over.is_set())
        terminal.say(
            f"Frames relayed: {relay.relayed:,}. Dropped as malformed: {relay.rejected:,}."
        )
