"""`etcon sweep`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from etcon.cli import options, studies, terminal


def sweep(
    scenario: options.ScenarioArgument,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUES", help="A,B,C or FROM:TO:STEP or a TOML list. Repeatable."),
    ] = None,
    seeds: studies.Seeds = 1,
    settings: options.Settings = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A new folder, or that of a sweep to resume.")
    ] = None,
    duration: options.Duration = None,
    real: options.Real = False,
    jobs: studies.Jobs = None,
    figures: studies.Figures = None,
    tolerance: options.Tolerance = 1e-3,
    keep_runs: Annotated[bool, Option("--keep-runs", help="Keep each run's directory.")] = False,
    json: options.Json = False,
) -> None:
    """Run a scenario for every combination of values and seeds."""
    from etcon.analysis.audit.verdict import worst_exit_code
    from etcon.cli.live import counted_progress
    from etcon.scenarios.text.messages import capped
    from etcon.simulator.studies.grid import Grid
    from etcon.simulator.studies.sweep import Sweep

    grid = Grid.parse(scenario, studies.keys(settings, duration=duration), vary or [], seeds)
    study = Sweep(grid, out, tolerance, real)
    terminal.warn(capped(study.warnings, 4))
    total, done = len(grid.points), len(study.done)
    if done:
        terminal.say(f"Resuming: {done:,} of {total:,} runs are done.")
    try:
        with studies.runner(real, jobs) as runner, counted_progress(total, done) as advance:
            study.run(runner, keep_runs, advance)
    except KeyboardInterrupt:
        terminal.say(f"To resume, repeat the command with --out {study.folder}")
        raise
    finally:
        study.save(figures or ())
    for failure in study.failures():
        terminal.say(failure)
    pictures = ", ".join(f"{name}.png" for name in study.sheets())
    terminal.say(f"{study.tally()} See {pictures} and sweep.csv in {study.folder}")
    if json:
        terminal.print_json({"directory": str(study.folder), "runs": study.rows()})
    raise Exit(worst_exit_code(row["verdict"] for row in study.rows()))
