"""`etcon simulate`."""

from typing import Annotated

from typer import Exit, Option

from etcon.cli import options
from etcon.cli.interrupts import Interrupts


def simulate(
    scenario: options.ScenarioArgument,
    settings: options.Settings = None,
    out: options.Out = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    report: Annotated[bool, Option("--report", help="Also write report.html.")] = False,
    json: options.Json = False,
) -> None:
    """Run the agents in virtual time, then audit the logs."""
    from etcon.cli.conclude import conclude
    from etcon.cli.live import simulation_progress
    from etcon.simulator.simulate import simulate as simulate_into

    loaded = options.read_scenario(scenario, settings, duration=duration, seed=seed)
    interrupts = Interrupts()
    with simulation_progress(loaded) as show, interrupts.deferred():

        def keep_going(now: float) -> bool:
            show(now)
            return not interrupts.requested

        folder = simulate_into(loaded, out, keep_going)
    raise Exit(conclude(folder, json=json, report=report))
