"""`etcon reproduce`."""

from typer import Exit

from etcon.cli import options, terminal


def reproduce(out: options.Out = None, real: options.Real = False) -> None:
    """Redraw the two figures of Berneburg and Nowzari's paper."""
    from etcon.analysis.audit.verdict import worst_exit_code
    from etcon.analysis.record.rundir import new_folder
    from etcon.cli.live import counted_progress
    from etcon.simulator.studies import reproduce as paper

    folder = new_folder(out, "reproduce")
    if real:
        terminal.say(
            f"{paper.RUNS} real runs of 20 s, with Δ = {paper.REAL_DELTA:g} s for the paper's 0."
        )
    with counted_progress(paper.RUNS) as advance:
        outcomes = paper.reproduce(options.driver(real), folder, real=real, on_run=advance)
    terminal.warn(f"{o['run']}: {o['verdict']}" for o in outcomes if o["verdict"] != "pass")
    terminal.say(f"See figure-1.png and figure-2.png in {folder}", console=terminal.results)
    raise Exit(worst_exit_code(outcome["verdict"] for outcome in outcomes))
