"""`etcon deploy`."""

from enum import StrEnum
from math import ceil
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from etcon.cli import options, terminal


class Engine(StrEnum):
    COMPOSE = "compose"
    SWARM = "swarm"


def deploy(
    engine: Annotated[Engine, Argument(metavar="compose|swarm", show_default=False)],
    scenario: options.ScenarioArgument,
    out: Annotated[Path, Option(metavar="DIR", help="A new or empty folder.")] = Path("deploy"),
    agents_per_container: Annotated[
        int | None,
        Option(metavar="K", min=1, help="Still a process each. Default: enough for 25 containers."),
    ] = None,
    settings: options.Settings = None,
) -> None:
    """Write the files that run a scenario in containers."""
    from etcon.launcher.deploy import FILE_NAMES, MOST_CONTAINERS, write_deployment
    from etcon.scenarios.bundled import bundled_scenarios
    from etcon.scenarios.design import real_time_warnings

    loaded = options.read_scenario(scenario, settings)
    terminal.warn(real_time_warnings(loaded))
    fewest = ceil(loaded.size / MOST_CONTAINERS)
    per_container = agents_per_container or fewest
    if per_container < fewest:
        terminal.warn(
            [
                f"{ceil(loaded.size / per_container)} containers may overflow one host's neighbour "
                f"table, and Compose 1.29 stalls near 64. Try --agents-per-container {fewest}."
            ]
        )
    unchanged = scenario in bundled_scenarios() and not settings and not Path(scenario).is_file()
    folder = write_deployment(engine, loaded, scenario if unchanged else None, per_container, out)
    terminal.say(f"Wrote {folder / FILE_NAMES[engine]}. Its first lines say how to run it.")
