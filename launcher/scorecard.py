"""An audit, as the terminal shows it."""

from typing import Any

from rich.console import Console
from rich.table import Table

from etcon.analysis import words
from etcon.analysis.audit import Audit
from etcon.analysis.words import plural, seconds
from etcon.launcher.terminal import agent_cell, plain_table, say

MOST_AGENTS = 12
MOST_MISSES = 10
_STYLES = {"pass": "bold green", "fail": "bold red", "incomplete": "bold yellow"}


def show_scorecard(audit: Audit, console: Console) -> None:
    summary = audit.summary
    console.print(_agents(summary["agents"]))
    if audit.misses:
        console.print(_misses(audit))
    for name, check in summary["checks"].items():
        say(_check(check), f"  {name:<16}", console=console)
    console.print()
    for line in _figures(summary):
        say(line, console=console)
    for finding in summary["findings"]:
        say(finding["text"], "*", "bold", console)
        if finding["remedy"]:
            say(finding["remedy"], " ", console=console)
    console.print()
    say(summary["directory"], "Results:", console=console)
    verdict = summary["verdict"]
    say(summary["headline"], f"{verdict.upper()}:", _STYLES[verdict], console)


def _agents(agents: list[dict[str, Any]]) -> Table:
    caption = None
    if len(agents) > MOST_AGENTS:
        caption = f"The {MOST_AGENTS} of {len(agents):,} agents nearest their deadlines"
        agents = sorted(agents, key=_slack)[:MOST_AGENTS]
    table = plain_table(
        *("agent", "final x", "sent", "worst\ndelay", "Δ", "misses"),
        *("smallest\ngap", "σ/d − Δ", "τ"),
        caption=caption,
    )
    for agent in agents:
        table.add_row(
            agent_cell(agent["id"], agent["name"]),
            words.state(agent["x"], 6 if isinstance(agent["x"], float) else 3),
            str(agent["broadcasts"]),
            seconds(agent["detection_delay"]["max"]),
            seconds(agent["delta"]),
            str(agent["misses"]),
            *(seconds(agent[key]) for key in ("min_gap", "gap_bound", "tau")),
            style="bold red" if agent["misses"] else None,
        )
    return table


def _slack(agent: dict[str, Any]) -> float:
    return float(agent["delta"] - (agent["detection_delay"]["max"] or 0.0))


def _misses(audit: Audit) -> Table:
    misses, caption = audit.misses, None
    if len(misses) > MOST_MISSES:
        caption = f"The {MOST_MISSES} worst of {len(misses):,} misses; misses.csv has all"
        misses = sorted(misses, key=lambda miss: miss["delta"] - miss["delay"])[:MOST_MISSES]
    table = plain_table(
        "missed by", "due at", "delay", "of it, limiter", "χ < 0", "cause", caption=caption
    )
    for miss in misses:
        table.add_row(
            agent_cell(miss["agent"], audit.run.scenario.names[miss["agent"] - 1]),
            f"{miss['t_due']:.3f}",
            seconds(miss["delay"]) + ("" if miss["answered"] else ", unanswered"),
            seconds(miss["limiter"]),
            {True: "yes", False: "no", None: "–"}[miss["clock_negative"]],
            miss["cause"].replace("_", " "),
        )
    return table


def _check(check: dict[str, Any]) -> str:
    if check["ok"] is not False:
        return "ok" if check["ok"] else "does not apply"
    first = check["details"][0]
    who = f"agent {first['agent']} " if first["agent"] else ""
    count = plural(check["violations"], "violation")
    return f"FAILED, {count}; first {who}at t = {first['t']:.3f}: {first['text']}"


def _figures(summary: dict[str, Any]) -> list[str]:
    delay, latency, messages = (
        summary[key] for key in ("detection_delay", "link_latency", "messages")
    )
    lines = [
        f"{plural(summary['broadcasts'], 'broadcast')} in {seconds(summary['duration'])}, "
        f"cost {summary['cost']:.5g}, final spread {summary['spread']:.3g}, "
        f"average {words.state(summary['initial_average'])} → "
        f"{words.state(summary['final_average'])}."
    ]
    if v := summary["lyapunov"]:
        rose = v["largest_rise"] > 1e-12 * v["initial"]
        rise = f", once rising by {v['largest_rise']:.2g}" if rose else ""
        lines.append(f"V went from {v['initial']:.4g} to {v['final']:.3g}{rise}.")
    if delay["samples"] and summary["mode"] == "run":
        lines.append(
            f"Detection delay: median {seconds(delay['p50'])}, p99 {seconds(delay['p99'])}. "
            f"Miss rate at most {100 * delay['miss_rate_bound']:.2g}% "
            f"({delay['confidence']:.0%} confidence, {plural(delay['samples'], 'trigger')})."
        )
    if latency["max"]:
        bound = latency["clock_error_bound"]
        clocks = f"clocks agree to ± {seconds(bound)}" if bound else "one clock"
        lines.append(
            f"Link latency: median {seconds(latency['p50'])}, "
            f"max {seconds(latency['max'])} ({clocks})."
        )
    if messages["applied"] != messages["sent"]:
        fates = [f"{n:,} {fate.replace('_', ' ')}" for fate, n in messages.items() if n]
        lines.append(f"Messages: {', '.join(fates)}.")
    return lines
