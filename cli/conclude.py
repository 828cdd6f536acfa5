"""How `run`, `simulate` and `check` end: audit, save, show, and choose the exit code."""

import json as json_format
from pathlib import Path

from rich.console import Console

from etcon.analysis.audit.scorecard import Scorecard
from etcon.analysis.audit.summary import Audit, audit
from etcon.analysis.audit.verdict import EXIT_CODES
from etcon.analysis.formatting import sentence
from etcon.analysis.record import rundir
from etcon.cli import terminal
from etcon.cli.main import INTERRUPTED
from etcon.cli.terminal import say
from etcon.simulator.ideal import report_with_ideal

_MOST_AGENTS = 12
_STYLES = {"pass": "bold green", "fail": "bold red", "incomplete": "bold yellow"}


def conclude(folder: Path, *, json: bool, report: bool) -> int:
    result = _audit(folder)
    interrupted = result.run.manifest["status"] == rundir.INTERRUPTED
    saved = _save(result, report and not interrupted)  # after Ctrl-C, nobody wants to wait
    code = _show(result, json)
    if interrupted:
        return INTERRUPTED
    # A script that goes on to read the files must not be told that all is well.
    return code if saved else EXIT_CODES["incomplete"]


def recheck(folder: Path, *, json: bool) -> int:
    result = _audit(folder)
    # A page that tells another story than the logs must not stay.
    _save(result, (folder / "report.html").exists() and not _same_headline(result))
    return _show(result, json)


def _audit(folder: Path) -> Audit:
    with terminal.working("Replaying the logs and checking them"):
        return audit(folder)


def _same_headline(result: Audit) -> bool:
    try:
        saved = json_format.loads((result.run.folder / "summary.json").read_bytes())
        return bool(saved["headline"] == result.summary["headline"])
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _save(result: Audit, report: bool) -> bool:
    try:
        with terminal.working("Writing the tables"):
            result.save()
        if report:
            with terminal.working("Drawing the report"):
                report_with_ideal(result)
    except OSError as error:
        terminal.warn([sentence(rundir.write_failure(result.run.folder, error))])
        return False
    return True


def _show(result: Audit, json: bool) -> int:
    _show_scorecard(result, terminal.results)
    if json:
        terminal.print_json(result.summary)
    return EXIT_CODES[result.summary["verdict"]]


def _show_scorecard(result: Audit, console: Console) -> None:
    summary, card = result.summary, Scorecard(result, _MOST_AGENTS)
    console.print(terminal.table(*card.agents()))
    if result.misses:
        console.print(terminal.table(*card.misses()))
    say(card.terms, console=console)
    console.print()
    for check in card.checks():
        style = "bold red" if check.failed else ""
        terminal.hanging(check.status, f"{check.title} [{check.name}]", style, console)
        if check.detail:
            terminal.hanging("", check.detail, "", console)
    console.print()
    for line in card.lines():
        say(line, console=console)
    for finding in summary["findings"]:
        say(finding["text"], "*", "bold", console)
        if finding["remedy"]:
            say(finding["remedy"], " ", console=console)
    console.print()
    say(summary["directory"], "Results:", console=console)
    if summary["outcome"]:
        say(summary["outcome"], "Outcome:", console=console)
    verdict = summary["verdict"]
    say(summary["headline"], f"{verdict.upper()}:", _STYLES[verdict], console)
