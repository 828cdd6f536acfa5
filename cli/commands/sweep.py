"""`etcon sweep`."""

from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from etcon.cli import options, terminal


def sweep(
    scenario: options.ScenarioArgument,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUES", help="A,B,C or FROM:TO:STEP or a TOML list. Repeatable."),
    ] = None,
    seeds: Annotated[int, Option(metavar="N", min=1, help="Seeds for each combination.")] = 1,
    settings: options.Settings = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A new folder, or that of a sweep to resume.")
    ] = None,
    real: options.Real = False,
    jobs: Annotated[
        int | None, Option(metavar="N", min=1, help="Simulations at once. Default: one per core.")
    ] = None,
    tolerance: options.Tolerance = 1e-3,
    keep_runs: Annotated[bool, Option("--keep-runs", help="Keep each run's directory.")] = False,
    json: options.Json = False,
) -> None:
    """Run a scenario for every combination of values and seeds."""
    from etcon.analysis.audit.verdict import worst_exit_code
    from etcon.analysis.record.rundir import usable_cores
    from etcon.cli.live import counted_progress
    from etcon.scenarios.load import parse_settings
    from etcon.scenarios.text.messages import capped
    from etcon.simulator.studies import workers
    from etcon.simulator.studies.grid import Grid
    from etcon.simulator.studies.sweep import Sweep

    grid = Grid.parse(scenario, parse_settings(settings or []), vary or [], seeds)
    state = Sweep(grid, out, tolerance, real)
    terminal.warn(capped(state.warnings, 4))
    total, tasks = len(grid.points), state.tasks(keep_runs)
    if state.done:
        terminal.say(f"Resuming: {len(state.done):,} of {total:,} runs are done.")
    if real:
        results = workers.one_at_a_time(options.driver(real), tasks)
    else:
        results = workers.in_parallel(min(jobs or usable_cores(), total), tasks)
    try:
        with counted_progress(total, len(state.done)) as advance, closing(results):
            for number, measures in results:
                state.record(number, measures)
                advance()
    except KeyboardInterrupt:
        terminal.say(f"To resume, repeat the command with --out {state.folder}")
        raise
    finally:
        state.save()
    verdicts = Counter(row["verdict"] for row in state.rows())
    tally = ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts.most_common())
    terminal.say(f"{tally}. See sweep.csv and sweep.png in {state.folder}", "Runs:")
    if json:
        terminal.print_json({"directory": str(state.folder), "runs": state.rows()})
    raise Exit(worst_exit_code(verdicts))
