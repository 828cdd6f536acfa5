"""`etcon agent`."""

import socket
from typing import Annotated

import typer
from typer import Option

from etcon.agent.process.invitation import Exit, Invitation
from etcon.broker.addresses import Address
from etcon.cli import options, terminal
from etcon.errors import InputError

_KEY_WAIT = 5.0  # seconds for a shared folder to show the key that the launcher has made


def agent(
    join: Annotated[str, Option(metavar="URL", help="Where `etcon run --listen` waits.")],
    first: Annotated[
        int | None,
        Option("--id", metavar="I", min=1, help="Be agent I. Default: any that is unclaimed."),
    ] = None,
    count: Annotated[
        int, Option(metavar="K", min=1, help="Be K agents, a process each; with --id, from I on.")
    ] = 1,
    advertise: Annotated[
        str | None,
        Option(
            metavar="HOST", help="How other agents reach this host, if not as the launcher does."
        ),
    ] = None,
    device: Annotated[
        list[str] | None,
        Option(metavar="[I=]DEVICE", help="The agent is a program, or serial:PORT@BAUD."),
    ] = None,
    key: options.Key = None,
    timeout: options.Timeout = 60.0,
) -> None:
    """Join a launcher as one agent, or as several."""
    from etcon.agent.device.addresses import joining
    from etcon.agent.process.nursery import nursery
    from etcon.broker.keys import key_path, read_key
    from etcon.launcher.capacity import is_crowded, require_descriptors, require_processes

    devices = joining(device or (), first, count)
    wanted = Address.parse(join, "--join")
    advertised = _resolved(advertise) if advertise else None
    require_descriptors(2 * count, f"Starting {count:,} agents")
    require_processes(count)
    launcher = wanted.wait_until_open(timeout)
    if not launcher:
        terminal.fail(
            f"No launcher answered at {wanted} within {timeout:g} s. Start `etcon run SCENARIO "
            "--listen` there, or raise --timeout."
        )
        raise typer.Exit(Exit.INCOMPLETE)
    invitation = Invitation(
        str(launcher),
        read_key(key_path(key), _KEY_WAIT),
        local=False,
        interface="0.0.0.0" if advertised else launcher.own_side(),
        advertise=advertised,
        crowded=is_crowded(count),
    )
    codes = set()
    with nursery(["zmq.auth.thread"], gently=True) as brood:
        for place, attached in devices.items():
            brood.start(invitation._replace(id=place, device=attached))
        for index in range(0 if devices else count):
            brood.start(invitation._replace(id=first and first + index))
        while len(brood):
            codes |= {code for _, code in brood.wait(1.0)}
    if codes <= {Exit.DONE, Exit.PLANNED_CRASH}:
        launcher.wait_until_closed()  # see `launch`
        return
    raise typer.Exit(Exit.REFUSED if Exit.REFUSED in codes else Exit.INCOMPLETE)


def _resolved(host: str) -> str:
    try:
        return socket.gethostbyname(host)
    except (OSError, UnicodeError):
        raise InputError(
            f"--advertise {host}: no such host. Give a name or an IPv4 address, without a port."
        ) from None
