"""Sets a real run up, and takes it down again whatever happens."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from etcon.agent.plugins import Loader
from etcon.agent.process.invitation import Invitation
from etcon.agent.process.timers import PORTABLE
from etcon.analysis.record import rundir
from etcon.broker.addresses import Address
from etcon.broker.relay import relay_addresses
from etcon.broker.sockets import Sockets
from etcon.errors import InputError
from etcon.launcher.capacity import is_crowded, require_room
from etcon.launcher.children import LocalAgents, LocalBroker
from etcon.launcher.control import Control
from etcon.launcher.coordinator import Coordinator, Crew
from etcon.launcher.devices import require_places
from etcon.launcher.radio import RadioLink
from etcon.launcher.roster import Roster
from etcon.scenarios.scenario import Scenario

Out = str | os.PathLike[str] | None

_LONGEST_FOLDER = 80  # an ipc path ends at 107 bytes


@dataclass(frozen=True)
class Venue:
    """Where the agents are. By default they are started here, on private sockets."""

    listen: Address | None = None
    broker: Address | None = None  # one that is already running
    key: str | None = None  # needed with either of those
    join_timeout: float = 60.0
    on_refusal: Callable[[str], None] = lambda reason: None
    devices: Mapping[int, str] = field(default_factory=dict)  # from the command line alone


def run_locally(
    scenario: Scenario, out: Out = None, keep_going: Callable[[Roster], bool] = lambda roster: True
) -> Path:
    """Returns the run directory, ready for the audit."""
    with launch(scenario, out, Venue(), keep_going) as folder:
        return folder


@contextmanager
def launch(
    scenario: Scenario, out: Out, venue: Venue, keep_going: Callable[[Roster], bool]
) -> Iterator[Path]:
    """Runs to the end, and gives the run directory. `keep_going` is asked many times a second.

    The control port stays open inside the block. Remote agents wait for it to close, because a
    cluster engine may stop the launcher as soon as one of them exits.
    """
    began = time.monotonic()
    _preflight(scenario, venue)
    with ExitStack() as sockets_open:
        sockets = Sockets(venue.key)
        sockets_open.callback(sockets.close)
        with ExitStack() as children_alive:
            private = None if venue.listen or PORTABLE else _private_folder(children_alive)
            endpoint = f"ipc://{private}/control" if private else "tcp://127.0.0.1:*"
            control = Control(sockets, venue.listen or endpoint, private)
            sockets_open.callback(control.close)
            control.on_refusal = venue.on_refusal
            writer = rundir.RunWriter(scenario, out, "run")
            try:
                crew = _muster(scenario, venue, control, private, writer.folder, children_alive)
                if scenario.radio:
                    crew.radio = RadioLink(
                        scenario, sockets, crew.broker_endpoints, writer.folder, venue.join_timeout
                    )
                    children_alive.callback(crew.radio.close)
                Coordinator(Roster(scenario), control, writer, crew, keep_going).conduct(began)
            except KeyboardInterrupt:
                writer.give_up("the run was interrupted", rundir.INTERRUPTED)
                raise
            except OSError as error:
                writer.give_up(f"the launcher failed: {error}")
        yield writer.folder


def _preflight(scenario: Scenario, venue: Venue) -> None:
    if venue.listen and scenario.network.transport == "broker" and not venue.broker:
        asking = "A [radio]" if scenario.radio else 'network.transport = "broker"'
        raise InputError(
            f"{asking} with --listen needs a broker that every agent can reach. Start "
            "`etcon broker --listen tcp://0.0.0.0:5601`, and give its address with --broker."
        )
    require_places(scenario, venue.devices, local=not venue.listen)
    require_room(scenario, local=not venue.listen)
    Loader(trust_files=not venue.listen).all_plugins(scenario.rows)


def _private_folder(cleanup: ExitStack) -> str:
    short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER
    try:
        folder = tempfile.mkdtemp(prefix="etcon-", dir=None if short else "/tmp")
    except OSError as error:
        raise InputError(
            f"Cannot make a folder for the sockets ({error}). Point TMPDIR at a writable folder."
        ) from error
    cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _muster(
    scenario: Scenario,
    venue: Venue,
    control: Control,
    private: str | None,
    folder: Path,
    cleanup: ExitStack,
) -> Crew:
    crew = Crew(None, None, (), venue.join_timeout)
    brokered = scenario.network.transport == "broker"
    if brokered and venue.broker:
        crew.broker_endpoints = [str(address) for address in relay_addresses(venue.broker)]
    if not venue.listen:
        output = cleanup.enter_context(_output_file(folder))
        crowded = is_crowded(scenario.size)
        invitation = Invitation(control.endpoint, venue.key, folder=private, crowded=crowded)
        crew.agents = LocalAgents(scenario, invitation, venue.devices, output)
        cleanup.callback(crew.agents.close)
        if brokered and not venue.broker:
            crew.broker = LocalBroker(private, output)
            cleanup.callback(crew.broker.close)
            crew.broker_endpoints = crew.broker.endpoints
    return crew


@contextmanager
def _output_file(folder: Path) -> Iterator[IO[bytes]]:
    """For what the children print: a pipe that nobody drained would block them."""
    path = folder / "output.txt"
    try:
        with path.open("ab") as stream:
            yield stream
    finally:
        if path.exists() and not path.stat().st_size:
            path.unlink()
