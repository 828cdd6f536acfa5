"""Pass, fail or incomplete, and the one sentence that says why."""

from collections.abc import Iterable
from typing import Any

from etcon.agent import journal
from etcon.analysis import formatting
from etcon.analysis.formatting import seconds
from etcon.analysis.record import rundir
from etcon.analysis.replay.run import Run
from etcon.scenarios.text.messages import counted

EXIT_CODES = {"pass": 0, "fail": 1, "incomplete": 3}


def worst_exit_code(verdicts: Iterable[str]) -> int:
    return max((EXIT_CODES[verdict] for verdict in verdicts), default=0)


def failed_checks(summary: dict[str, Any]) -> dict[str, Any]:
    """By name. One that does not apply has not failed."""
    return {name: check for name, check in summary["checks"].items() if check["ok"] is False}


def why_incomplete(run: Run) -> str | None:
    """None only if the launcher saw the run out and every log is whole."""
    scenario, status = run.scenario, run.manifest["status"]
    if status in (rundir.STARTING, rundir.RUNNING):
        return "the launcher has not finished this run: it is still going, or was killed"
    if raised := [trace for trace in run.traces if trace.ending == journal.ERROR]:
        last_line = raised[0].detail.strip().rpartition("\n")[2]
        return f"{scenario.label(raised[0].row.id)} raised {last_line}"
    if status != rundir.FINISHED:
        return str(run.manifest.get("reason") or f"its status is {status}")
    if cut := [trace for trace in run.traces if trace.cut]:
        who = formatting.agents(scenario, (trace.row.id for trace in cut))
        return f"the log of {who} is cut short ({cut[0].cut})"
    endings = {trace.ending for trace in run.traces}
    # A run stopped for what its law did has its answer, and a check fails on it.
    if endings & {journal.ZENO, journal.DIVERGED} or endings <= {journal.FINISHED, journal.CRASHED}:
        return None
    return "agents were stopped before the end"


def judge(run: Run, summary: dict[str, Any], miss_count: int) -> tuple[str, str]:
    failed = failed_checks(summary)
    if reason := why_incomplete(run):
        also = f"; what was logged fails {', '.join(failed)}" if failed else ""
        return "incomplete", formatting.sentence(reason.rstrip(".") + also)
    if not failed:
        return "pass", _success(run, summary)
    # Trouble with the logs or the law comes first, since it puts the other figures in doubt.
    name = next(
        (name for name in ("replay", "zeno", "bounded") if name in failed), next(iter(failed))
    )
    others = [other for other in failed if other != name]
    also = f"; {', '.join(others)} failed too" if others else ""
    if name == "detection_delay":
        late = [trace.row.id for trace in run.traces if trace.misses]
        text = (
            f"{formatting.agents(run.scenario, late)} missed {counted(miss_count, 'deadline')}, "
            f"taking up to {seconds(max(m.delay for t in run.traces for m in t.misses))}"
        )
    else:
        first = failed[name]["details"][0]
        who = f" for {run.scenario.label(first['agent'])}" if first["agent"] else ""
        text = f"the {name} check failed{who}: {first['text']}"
    return "fail", formatting.sentence(text + also)


def _success(run: Run, summary: dict[str, Any]) -> str:
    triggers = summary["detection_delay"]["samples"]
    if triggers:
        slowest = (
            f", the slowest in {seconds(summary['detection_delay']['max'])}" if run.real else ""
        )
        text = f"{counted(triggers, 'trigger')}, all answered within Δ{slowest}"
    else:
        text = "No trigger fired, so no deadline was tested"
    if run.pauses:
        length, agent, _ = max(run.pauses)
        text += f", though {run.scenario.label(agent)} paused for {seconds(length)} while not due"
    if any(finding["kind"] == "stall" for finding in summary["findings"]):
        return f"{text}, but the agents stalled {summary['spread']:.3g} apart."
    end = summary["survivors"] or {"spread": summary["spread"], "average": summary["final_average"]}
    who = "survivors" if summary["survivors"] else "agents"
    around = formatting.state(end["average"], 4)
    return f"{text}; the {who} ended {end['spread']:.2g} apart, around {around}."
