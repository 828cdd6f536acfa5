"""Pass, fail or incomplete, and the headline: did the timing hold, and did the agents agree?"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from etcon.agent import journal
from etcon.analysis import formatting
from etcon.analysis.audit.checks.registry import CHECKS, NotJudged
from etcon.analysis.audit.outcome import AGREED
from etcon.analysis.formatting import listed, seconds, sentence
from etcon.analysis.record import rundir
from etcon.analysis.replay.run import Run, spread
from etcon.scenarios.schema import ExpectSection
from etcon.scenarios.text.messages import counted

if TYPE_CHECKING:
    from etcon.analysis.audit.facts import Facts

EXIT_CODES = {"pass": 0, "fail": 1, "incomplete": 3}

# Trouble with the logs or the law comes first, since it puts the other figures in doubt.
_FIRST = ("replay", "zeno", "bounded")


def worst_exit_code(verdicts: Iterable[str]) -> int:
    return max((EXIT_CODES[verdict] for verdict in verdicts), default=0)


def failed_checks(summary: dict[str, Any]) -> dict[str, Any]:
    """By name. One that was not judged has not failed."""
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
    if run.channel and run.channel.cut:
        return f"the radio's record is cut short ({run.channel.cut})"
    endings = {trace.ending for trace in run.logged}
    # A run stopped for what its law did has its answer, and a check fails on it.
    if endings & {journal.ZENO, journal.DIVERGED} or endings <= {journal.FINISHED, journal.CRASHED}:
        return None
    return "agents were stopped before the end"


def judge(facts: "Facts") -> tuple[str, str]:
    """The verdict and its headline."""
    outcome, deadlines = _outcome(facts), facts.checks["detection_delay"]
    if reason := why_incomplete(facts.run):
        failures = f"in what was logged, {_failures(facts.failed)}" if facts.failed else ""
        so_far = f"as far as the logs go, {outcome}" if facts.outcome else ""
        return "incomplete", _sentences(reason, failures, so_far)
    if not facts.failed and facts.run.unjudged and isinstance(deadlines, NotJudged):
        return "incomplete", _sentences(deadlines.reason, outcome)
    if not facts.failed:
        return "pass", _sentences(_timing(facts.run), outcome)
    first = next((name for name in _FIRST if name in facts.failed), facts.failed[0])
    others = [name for name in facts.failed if name != first]
    if first == "bounded" and outcome:
        timing = _timing(facts.run)
        return "fail", _sentences(outcome, timing, _also(others, said="detection_delay"))
    # Whether the timing held is news in every headline, but doubtful logs cannot tell it.
    timing = "" if first in ("detection_delay", "replay") else _timing(facts.run)
    also = _also(others, said="detection_delay" if timing else "")
    return "fail", _sentences(_failure(facts, first), also, timing, outcome)


def _sentences(*clauses: str) -> str:
    return " ".join(sentence(clause) for clause in clauses if clause)


def _failures(names: list[str]) -> str:
    return listed([CHECKS[name].failure for name in names])


def _also(names: list[str], said: str) -> str:
    news = [name for name in names if name != said]
    return f"also, {_failures(news)}" if news else ""


def _failure(facts: "Facts", name: str) -> str:
    scenario, violations = facts.run.scenario, facts.checks[name]
    assert not isinstance(violations, NotJudged)
    if name == "detection_delay":
        return _timing(facts.run)
    if name == "delivery":
        return f"{counted(len(violations), 'message')} did not arrive during the run"
    if name == "heard":
        who = formatting.agents(scenario, (each.agent for each in violations if each.agent))
        return f"{who} never heard a neighbour"
    if name == "plant":
        return CHECKS[name].failure
    first = min(violations, key=lambda violation: violation.t)
    if name in ExpectSection.model_fields:
        return first.text
    whose = f". For {scenario.label(first.agent)}," if first.agent else ":"
    return f"{CHECKS[name].failure}{whose} {first.text}"


def _timing(run: Run) -> str:
    if late := [(trace.row.id, miss.delay) for trace in run.traces for miss in trace.misses]:
        agents, taken = zip(*late, strict=True)
        who = formatting.agents(run.scenario, agents)
        return f"{who} missed {counted(len(late), 'deadline')}, taking up to {seconds(max(taken))}"
    delays = run.delays["delay"]
    if len(delays):
        subject = (
            "the only trigger was" if len(delays) == 1 else f"all {len(delays):,} triggers were"
        )
        if run.unjudged:
            subject = subject.replace(" trigger", " judged trigger")
        slowest = f", the slowest in {seconds(float(delays.max()))}" if run.real else ""
        text = f"{subject} answered in time{slowest}"
    else:
        text = "no trigger fired, so no deadline was tested"
    caveats = []
    if run.unjudged:
        caveats.append(f"{sum(run.unjudged.values()):,} more could not be judged")
    if run.pauses:
        length, agent, _ = max(run.pauses)
        caveats.append(f"{run.scenario.label(agent)} paused for {seconds(length)} while not due")
    if held_up := run.traffic.held_up:
        caveats.append(f"messages were held up for {seconds(max(by for _, by in held_up))}")
    return text + (f", though {listed(caveats)}" if caveats else "")


def _outcome(facts: "Facts") -> str:
    """A clause that has the outcome's own word in it."""
    run, outcome = facts.run, facts.outcome
    if run.partial:
        who = formatting.agents(run.scenario, (trace.row.id for trace in run.logged))
        return f"only {who} could be judged, and the outcome needs every agent's log"
    if outcome is None:
        return "" if run.running.any() else "no agent was left running"
    leaders = sum(run.running[leader - 1] for leader in run.scenario.leaders)
    who = "the agents" if run.running.all() else "the survivors"
    size = f"{outcome.disagreement:.3g}"
    if leaders > 1:
        off = f"up to {size} from their places between the leaders"
    else:
        off = f"{size} out of formation" if run.offsets.any() else f"{size} apart"
    if outcome.name == "agreed":
        if outcome.limited_by:
            return f"{who} agreed as closely as {outcome.limited_by} allows, and ended {off}"
        on = "" if leaders > 1 or run.offsets.any() else f" on {_centre(run, outcome.disagreement)}"
        return f"{who} agreed{on}, and ended {off}"
    if outcome.strayed:
        return (
            f"{who} were diverging together: they ended {off}, but {outcome.strayed:.3g} from "
            "where they should be"
        )
    if outcome.sluggish and outcome.name == "approaching":
        return f"{who} were barely approaching agreement as they swung to and fro, and ended {off}"
    if outcome.too_short:
        return (
            f"{who} were {off} and still approaching: the run was too short to show where they end"
        )
    return {
        "approaching": f"{who} were still approaching agreement, and ended {off}",
        "stalled": f"{who} stalled {off}" + ", though they kept moving" * outcome.moving,
        "split": f"{who} split into {outcome.groups:,} groups, {off}, that do not hear each other",
        "diverging": f"{who} were diverging, and ended {off}",
    }[outcome.name]


def _centre(run: Run, doubt: float) -> str:
    """Where the agents agreed, and the average if they were after it and missed it."""
    centre = run.final[run.running].mean(axis=0)
    shown, average = run.as_shown(centre, doubt), run.as_shown(run.target)
    missed = abs(centre - run.target).max() > AGREED * spread(run.initial) + run.rounding
    if missed and shown != average and run.scenario.task_kind == "average":
        return f"{shown} instead of the initial average, {average}"
    return shown
