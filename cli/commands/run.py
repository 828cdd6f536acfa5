"""`etcon run`."""

import signal
from contextlib import ExitStack
from functools import cache
from typing import Annotated

from typer import Exit, Option

from etcon.broker.addresses import Address
from etcon.cli import options, terminal
from etcon.cli.interrupts import Interrupts


def run(
    scenario: options.ScenarioArgument,
    settings: options.Settings = None,
    out: options.Out = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    speed: options.Speed = None,
    listen: Annotated[
        str | None,
        Option(metavar="URL", help="Start no agents: wait for them here, as tcp://0.0.0.0:5600."),
    ] = None,
    broker: Annotated[
        str | None,
        Option(metavar="URL", help='A running `etcon broker`, for network.transport = "broker".'),
    ] = None,
    device: Annotated[
        list[str] | None,
        Option(metavar="I=DEVICE", help="Agent I is a program, or serial:PORT@BAUD. Repeatable."),
    ] = None,
    key: options.Key = None,
    timeout: options.Timeout = 60.0,
    report: Annotated[bool, Option(help="Write report.html.")] = True,
    json: options.Json = False,
) -> None:
    """Run one real process per agent, then audit the logs."""
    from etcon.agent.device.addresses import numbered
    from etcon.cli.live import run_progress
    from etcon.launcher.capacity import host_warnings
    from etcon.launcher.launch import Venue, launch
    from etcon.launcher.roster import Roster
    from etcon.scenarios.design import real_time_warnings

    loaded = options.read_scenario(scenario, settings, duration=duration, seed=seed, speed=speed)
    cautions = real_time_warnings(loaded) + ([] if listen else host_warnings(loaded))
    if broker and loaded.network.transport != "broker":
        terminal.say('The broker stays idle, since network.transport is "direct".')
        broker = None
    terminal.warn(cautions)
    loaded.warnings.extend(cautions)
    venue = Venue(
        listen=Address.parse(listen, "--listen") if listen else None,
        broker=Address.parse(broker, "--broker") if broker else None,
        key=options.own_key(key) if listen or broker else None,
        join_timeout=timeout,
        devices=numbered(device or ()),
        on_refusal=cache(lambda reason: terminal.warn([f"Refused: {reason}."])),
    )
    interrupts = Interrupts()
    with ExitStack() as listening:
        with run_progress(loaded) as show, interrupts.deferred():

            def keep_going(roster: Roster) -> bool:
                show(roster)
                return not interrupts.requested

            folder = listening.enter_context(launch(loaded, out, venue, keep_going))
        from etcon.cli.conclude import conclude  # NumPy can wait until the run is over

        if listen:  # a cluster engine that is stopping its containers must not cost the verdict
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
        code = conclude(folder, json=json, report=report)
    raise Exit(code)
