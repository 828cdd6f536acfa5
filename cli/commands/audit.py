"""`etcon audit`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from etcon.cli import options, terminal


def audit(
    scenario: options.ScenarioArgument,
    logs: Annotated[
        list[Path],
        Argument(metavar="LOG...", help="Device logs, or a folder of them.", show_default=False),
    ],
    settings: options.Settings = None,
    out: options.Out = None,
    report: Annotated[bool, Option(help="Write report.html.")] = True,
    json: options.Json = False,
) -> None:
    """Judge your own controller from its logs. One agent's log is enough."""
    from etcon.analysis.devices.intake import take_in
    from etcon.cli.conclude import conclude
    from etcon.scenarios.text.messages import Remarks, capped

    remarks = Remarks()
    folder = take_in(options.read_scenario(scenario, settings), logs, out, remarks)
    for note in capped(remarks.notes):
        terminal.say(note)
    raise Exit(conclude(folder, json=json, report=report))
