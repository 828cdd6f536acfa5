"""`etcon limit`."""

from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from etcon.cli import options, studies, terminal

if TYPE_CHECKING:
    from etcon.simulator.studies.limit import Limit


def limit(
    scenario: options.ScenarioArgument,
    vary: Annotated[
        str, Option(metavar="KEY=FROM:TO", help="The key and its range, as in timing.poll=0:0.5.")
    ],
    seeds: studies.Seeds = 1,
    scan: Annotated[
        int, Option(metavar="N", min=2, max=1000, help="Values to try before narrowing down.")
    ] = 11,
    settings: options.Settings = None,
    out: options.Out = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    real: options.Real = False,
    jobs: studies.Jobs = None,
    figures: studies.Figures = None,
    json: options.Json = False,
) -> None:
    """Find how far one key can go before a run fails."""
    from etcon.analysis.record.rundir import write_json
    from etcon.cli.live import counted_progress
    from etcon.simulator.studies.limit import MOST_HALVINGS, Limit

    keys = studies.keys(settings, duration=duration, seed=seed)
    search = Limit(scenario, keys, vary, seeds, out)
    terminal.warn(search.warnings)
    try:
        most = seeds * (scan + MOST_HALVINGS)
        with studies.runner(real, jobs) as runner, counted_progress(most) as advance:
            search.search(runner, scan, advance)
    finally:
        search.save(figures or ())
    answer = search.answer()
    write_json(search.folder / "limit.json", answer)
    console = terminal.results
    lines = [
        (
            [
                f"{sample['value']:g}",
                f"{sample['passed']} of {sample['runs']}" if sample["runs"] else "–",
                ", ".join(filter(None, sample["outcomes"])),
                ", ".join(sample["failed"]),
            ],
            False,
        )
        for sample in answer["samples"]
    ]
    console.print(
        terminal.table((search.key, "seeds passed", "outcome", "checks that failed"), lines)
    )
    for sentence in [f"Results: {search.folder}", *_caveats(search, seeds), _conclusion(search)]:
        terminal.say(sentence, console=console)
    if json:
        terminal.print_json(answer)
    # A run that fails is what was looked for. One that is incomplete says nothing about the key.
    raise Exit(studies.exit_code(search.rows()))


def _caveats(search: "Limit", seeds: int) -> list[str]:
    good, _ = search.boundary()
    tried = "one seed" if seeds == 1 else f"{seeds} seeds each"
    caveats = [f"Only these values were tried, with {tried}. Others may pass or fail."]
    if not search.answer()["monotonic"]:
        caveats.append("Passing is not monotonic here: see the table for the other changes.")
    if good and any(run["outcome"] != "agreed" for run in good.runs):
        caveats.append(
            f"At {good.value:g} the checks pass, but the agents have not agreed by the end. To "
            "require that they do, add --set expect.spread=0.01, with your own figure."
        )
    return caveats


def _conclusion(search: "Limit") -> str:
    from etcon.analysis.audit.checks.registry import CHECKS

    good, bad = search.boundary()
    first = search.samples[0]
    if not bad:
        assert good
        return f"{search.key} passes at every value tried, from {first.value:g} to {good.value:g}."
    if bad.refusal:
        why = f"At {bad.value:g} the scenario is refused: {bad.refusal}"
    else:
        headline = next(run["headline"] for run in bad.runs if run["verdict"] != "pass")
        checks = [name for name in bad.failed if name in CHECKS]
        broken = "; ".join(f"{CHECKS[name].failure} (the check {name})" for name in checks)
        why = f"At {bad.value:g}, {broken or 'a run was incomplete'}.\n{headline}"
    if not good:
        return f"{search.key} passes at none of the values tried. {why}"
    side = "up" if good.value < bad.value else "down"
    return f"{search.key} passes {side} to {good.value:g}. {why}"
