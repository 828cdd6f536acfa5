"""`etcon compare`."""

from typing import Annotated, Any

from typer import Exit, Option

from etcon.analysis.formatting import seconds
from etcon.cli import options, terminal

_HEADERS = (
    *("law", "sent to\nsettle", "time to\nsettle", "sent\nin all", "cost"),
    *("smallest\ngap", "gaps\nbelow τ", "verdict"),
)


def compare(
    scenario: options.ScenarioArgument,
    laws: Annotated[
        list[str] | None,
        Option("--law", metavar="LAW", help="A name or file.py:Class. Repeatable. Default: all."),
    ] = None,
    law_options: Annotated[
        list[str] | None,
        Option("--option", metavar="LAW.KEY=VALUE", help="As in periodic.period=0.1. Repeatable."),
    ] = None,
    settings: options.Settings = None,
    out: options.Out = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    real: options.Real = False,
    tolerance: options.Tolerance = 1e-3,
    json: options.Json = False,
) -> None:
    """Put trigger laws side by side on one scenario."""
    from etcon.analysis.audit.verdict import worst_exit_code
    from etcon.analysis.figures import render
    from etcon.analysis.figures.studies import comparison_figure
    from etcon.analysis.record.rundir import new_folder
    from etcon.analysis.record.tables import write_records
    from etcon.cli.live import counted_progress
    from etcon.simulator.studies import compare as comparing

    base = options.read_scenario(scenario, settings, duration=duration, seed=seed)
    contenders = comparing.contenders(base, laws or [], law_options or [])
    folder, rows, runs = new_folder(out, "compare"), [], {}
    with counted_progress(len(contenders)) as advance:
        for row, run in comparing.compare(base, contenders, options.driver(real), tolerance):
            rows.append(row)
            runs[row["law"]] = run
            advance()
    write_records(folder / "compare.csv", list(rows[0]), rows)
    (folder / "compare.png").write_bytes(render(comparison_figure(runs, tolerance), "png"))
    console = terminal.messages if json else terminal.results
    console.print(terminal.table(_HEADERS, [(_cells(row), False) for row in rows]))
    for row in rows:
        if row["verdict"] != "pass":
            terminal.say(f"{row['law']}: {row['headline']}", console=console)
    terminal.say(
        f"To settle is to stay within {tolerance:g} of the initial spread. The rate limiter was "
        f"off, to count the gaps below τ. See compare.csv and compare.png in {folder}",
        console=console,
    )
    if json:
        terminal.print_json({"directory": str(folder), "tolerance": tolerance, "laws": rows})
    # That a law fails a check is a result of the comparison, and not its failure.
    raise Exit(worst_exit_code(row["verdict"] for row in rows if row["verdict"] != "fail"))


def _cells(row: dict[str, Any]) -> list[str]:
    return [
        row["law"].rpartition(":")[2],
        "never" if row["settle_time"] is None else f"{row['settle_broadcasts']:,}",
        seconds(row["settle_time"]),
        f"{row['broadcasts']:,}",
        f"{row['cost']:.4g}",
        seconds(row["min_gap"]),
        f"{row['gaps_below_tau']:,}",
        row["verdict"],
    ]
