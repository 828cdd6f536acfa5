"""`etcon compare`."""

import textwrap
from typing import Annotated

from typer import Exit, Option

from etcon.cli import options, studies, terminal


def compare(
    scenario: options.ScenarioArgument,
    laws: Annotated[
        list[str] | None,
        Option(
            "--law",
            metavar="LAW",
            help="A name or file.py:Class, or LABEL=LAW. Repeatable. Default: all.",
        ),
    ] = None,
    law_options: Annotated[
        list[str] | None,
        Option("--option", metavar="LAW.KEY=VALUE", help="As in periodic.period=0.1. Repeatable."),
    ] = None,
    tune: Annotated[
        list[str] | None,
        Option(metavar="LAW.KEY=VALUES", help="A law's knob, as in miet.sigma=0.3:0.9:0.2."),
    ] = None,
    tradeoff: Annotated[bool, Option(help="Also run each law over its knob.")] = True,
    seeds: studies.Seeds = 1,
    settings: options.Settings = None,
    out: options.Out = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    real: options.Real = False,
    jobs: studies.Jobs = None,
    tolerance: options.Tolerance = 1e-3,
    figures: studies.Figures = None,
    json: options.Json = False,
) -> None:
    """Put trigger laws side by side on one scenario."""
    from etcon.cli.live import counted_progress
    from etcon.scenarios.load import parse_settings
    from etcon.simulator.studies.compare import Comparison
    from etcon.simulator.studies.grid import Grid, parse_axis

    grid = Grid.over(scenario, studies.keys(settings, duration=duration, seed=seed), {}, seeds)
    knobs = dict(parse_axis(text, "--tune") for text in tune or []) if tradeoff else None
    chosen = dict(map(_labelled, laws or []))
    study = Comparison(grid, chosen, parse_settings(law_options or []), knobs, out, tolerance)
    for note in [*study.notes, *study.omissions]:
        terminal.say(note)
    terminal.warn(study.warnings)
    try:
        with studies.runner(False, jobs) as simulator, counted_progress(study.total) as advance:
            study.run(studies.runner(real, 1) if real else simulator, simulator, advance)
    finally:
        study.save(figures or ())

    rows, console = study.rows(), terminal.results
    headings, lines = study.summary()
    cells = []
    for line in lines:  # the ranges go on lines of their own, to fit a terminal
        median, least, most = zip(*line, strict=True)
        cells += [median, ("  least", *least[1:]), ("  most", *most[1:])][: 3 if any(least) else 1]
    folded = [textwrap.fill(heading, 8) for heading in headings[:-2]]
    joined = [((*part[:-2], ", ".join(filter(None, part[-2:]))), False) for part in cells]
    console.print(terminal.table([*folded, "verdict,\noutcome"], joined))
    for failure in study.failures(len(rows)):
        terminal.say(failure, console=console)
    ranges = f"Each figure is the median of {seeds} seeds, with any range below it. "
    curves = "tradeoff.png, which has each law simulated over its own knob, and "
    terminal.say(
        f"{ranges if seeds > 1 else ''}To settle is to stay within {tolerance:g} of the initial "
        "spread. The rate limiter was off, to count the gaps below τ, the least that the hardware "
        "needs between two broadcasts.",
        console=console,
    )
    where = f"compare.csv and compare.png in {study.folder}"
    terminal.say(f"See {curves if study.tuned_rows() else ''}{where}", console=console)
    if json:
        found = {"laws": rows, "tradeoff": study.tuned_rows()}
        terminal.print_json({"directory": str(study.folder), "tolerance": tolerance, **found})
    raise Exit(studies.exit_code(rows))


def _labelled(text: str) -> tuple[str, str]:
    label, equals, law = text.partition("=")
    return (label, law) if equals and label and "/" not in label else (text, text)
