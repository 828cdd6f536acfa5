"""How `run`, `simulate` and `check` end: audit, save, show, and choose the exit code."""

import json as json_format
from pathlib import Path

from etcon.analysis import rundir
from etcon.analysis.audit import Audit, audit
from etcon.analysis.verdict import EXIT_CODES
from etcon.analysis.words import sentence
from etcon.launcher import terminal
from etcon.launcher.main import INTERRUPTED
from etcon.launcher.scorecard import show_scorecard


def conclude(folder: Path, *, json: bool, report: bool) -> int:
    result = audit(folder)
    saved = _save(result, report)
    code = _show(result, json)
    if result.run.manifest["status"] == rundir.INTERRUPTED:
        return INTERRUPTED
    # A script that goes on to read the files must not be told that all is well.
    return code if saved else EXIT_CODES["incomplete"]


def recheck(folder: Path, *, json: bool) -> int:
    result = audit(folder)
    # A page that tells another story than the logs must not stay.
    _save(result, (folder / "report.html").exists() and not _same_headline(result))
    return _show(result, json)


def _same_headline(result: Audit) -> bool:
    try:
        saved = json_format.loads((result.run.folder / "summary.json").read_bytes())
        return bool(saved["headline"] == result.summary["headline"])
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _save(result: Audit, report: bool) -> bool:
    try:
        result.save()
        if report:
            from etcon.analysis.report import write_report

            write_report(result)
    except OSError as error:
        terminal.warn([sentence(rundir.write_failure(result.run.folder, error))])
        return False
    return True


def _show(result: Audit, json: bool) -> int:
    show_scorecard(result, terminal.messages if json else terminal.results)
    if json:
        terminal.print_json(result.summary)
    return EXIT_CODES[result.summary["verdict"]]
