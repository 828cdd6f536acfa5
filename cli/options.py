"""Arguments and options that several commands share."""

from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Context, Option

from etcon.cli import terminal
from etcon.scenarios.keys.times import HOW_TO_WRITE, parse_time

if TYPE_CHECKING:
    from etcon.scenarios.scenario import Scenario
    from etcon.simulator.studies import Driver


def seconds(given: str | float) -> float:
    """The `parser` of a flag that takes a time: a number of seconds, or one with a unit."""
    try:
        value = parse_time(str(given))
        value = float(given) if value is None else value
    except ValueError:
        value = nan
    if not value >= 0:
        raise BadParameter(f"{given!r} is not {HOW_TO_WRITE}.")
    return value


def _reserve(context: Context, json: bool) -> bool:
    if json:
        context.with_resource(terminal.reserved_for_json())
    return json


ScenarioArgument = Annotated[
    str,
    Argument(
        metavar="SCENARIO",
        help="A bundled name (see `etcon scenarios`), a TOML file or a graph file.",
        show_default=False,
    ),
]
RunDirectory = Annotated[
    Path, Argument(metavar="RUN_DIR", help="The folder of an earlier run.", show_default=False)
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, as in agents.sigma=0.7. Repeatable."),
]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="A new or empty folder for the results. Default: under runs/."),
]
Duration = Annotated[
    float | None,
    Option(metavar="TIME", parser=seconds, help="How long to run, in model time: 90 or 1.5min."),
]
Seed = Annotated[int | None, Option(metavar="N", help="The seed of all that is random.")]
Speed = Annotated[float | None, Option(metavar="FACTOR", help="Model seconds per real second.")]
Json = Annotated[
    bool, Option("--json", callback=_reserve, help="Print one JSON document on standard output.")
]
Key = Annotated[
    Path | None,
    Option(metavar="FILE", help="The shared key. Default: $ETCON_KEY_FILE or ~/.config/etcon/key."),
]
Timeout = Annotated[
    float,
    Option(metavar="TIME", parser=seconds, help="How long to wait for the other side to appear."),
]
Real = Annotated[bool, Option("--real", help="Use real processes, one run at a time.")]
Tolerance = Annotated[
    float,
    Option(metavar="SHARE", min=0, max=1, help="The share of the initial spread that is settled."),
]


def driver(real: bool) -> "Driver":
    from etcon.launcher.launch import run_locally
    from etcon.simulator.simulate import simulate

    return run_locally if real else simulate


def own_key(given: Path | None) -> str:
    """The key of a side that listens. It is made on first use."""
    from etcon.broker.keys import key_path, make_key, read_key

    path = key_path(given)
    if make_key(path):
        terminal.say(f"Made the key file {path}. Other hosts need a copy of it.")
    return read_key(path)


def read_scenario(source: str, settings: list[str] | None, **flags: Any) -> "Scenario":
    """Load with --set and with those of `flags` that were given; show notes and warnings."""
    from etcon.scenarios.load import load_scenario, parse_settings

    given = {key: value for key, value in flags.items() if value is not None}
    scenario = load_scenario(source, parse_settings(settings or []) | given)
    for note in scenario.notes:
        terminal.say(note)
    terminal.warn(scenario.warnings)
    return scenario
