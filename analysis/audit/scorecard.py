"""An audit as text, for the terminal and the page alike."""

from typing import Any, NamedTuple

from etcon.analysis import formatting
from etcon.analysis.audit.summary import Audit
from etcon.analysis.formatting import seconds
from etcon.analysis.replay.traffic import INSTANT
from etcon.scenarios.text.messages import counted

_MOST_MISSES = 10


class Grid(NamedTuple):
    headers: tuple[str, ...]
    rows: list[tuple[list[str], bool]]  # the cells, and whether the row needs attention
    caption: str | None


class Scorecard:
    def __init__(self, audit: Audit, most_agents: int) -> None:
        self._audit, self._summary, self._most_agents = audit, audit.summary, most_agents

    def agents(self) -> Grid:
        agents, caption = self._summary["agents"], None
        if len(agents) > self._most_agents:
            caption = f"The {self._most_agents} of {len(agents):,} agents nearest their deadlines"
            agents = sorted(agents, key=_slack)[: self._most_agents]
        headers = ("agent", "worst\ndelay", "Δ", "misses", "smallest\ngap", "σ/d − Δ", "τ")
        rows = [(_agent_cells(agent), agent["misses"] > 0) for agent in agents]
        return Grid((*headers, "sent", "final x"), rows, caption)

    def misses(self) -> Grid:
        misses, caption = self._audit.misses, None
        if len(misses) > _MOST_MISSES:
            caption = f"The {_MOST_MISSES} worst of {len(misses):,} misses; misses.csv has all"
            misses = sorted(misses, key=lambda miss: miss["delta"] - miss["delay"])[:_MOST_MISSES]
        headers = ("missed by", "due at", "delay", "of it, limiter", "χ < 0", "cause")
        return Grid(headers, [(self._miss_cells(miss), False) for miss in misses], caption)

    def checks(self) -> list[tuple[str, str, bool]]:
        """Each check's name, its outcome in words, and whether it failed."""
        whole = self._summary["verdict"] != "incomplete"
        return [
            (name, _outcome(check, "ok" if whole else "ok as far as logged"), check["ok"] is False)
            for name, check in self._summary["checks"].items()
        ]

    def lines(self) -> list[str]:
        summary = self._summary
        delay, latency = summary["detection_delay"], summary["link_latency"]
        first, last = (formatting.state(summary[f"{end}_average"]) for end in ("initial", "final"))
        lines = [
            f"{counted(summary['broadcasts'], 'broadcast')} in {seconds(summary['duration'])}, "
            f"cost {summary['cost']:.5g}, final spread {summary['spread']:.3g}, "
            f"average {first} → {last}."
        ]
        if v := summary["lyapunov"]:
            rose = v["largest_rise"] > 1e-12 * v["initial"]
            rise = f"; its largest rise was {v['largest_rise']:.2g}" if rose else ""
            lines.append(f"V went from {v['initial']:.4g} to {v['final']:.3g}{rise}.")
        if delay["samples"] and summary["mode"] == "run":
            lines.append(
                f"Detection delay: median {seconds(delay['p50'])}, p99 {seconds(delay['p99'])}. "
                f"Miss rate at most {100 * delay['miss_rate_bound']:.3g}% "
                f"({delay['confidence']:.0%} confidence, {counted(delay['samples'], 'trigger')})."
            )
        if (latency["max"] or 0.0) > INSTANT:
            bound = latency["clock_error_bound"]
            clocks = f"clocks agree to ± {seconds(bound)}" if bound else "one clock"
            lines.append(
                f"Link latency: median {seconds(latency['p50'])}, "
                f"max {seconds(latency['max'])} ({clocks})."
            )
        messages = summary["messages"]
        if messages["applied"] != messages["sent"]:
            fates = [f"{n:,} {fate.replace('_', ' ')}" for fate, n in messages.items() if n]
            lines.append(f"Messages: {', '.join(fates)}.")
        return lines

    def _miss_cells(self, miss: dict[str, Any]) -> list[str]:
        return [
            formatting.tag(miss["agent"], self._audit.run.scenario.names[miss["agent"] - 1]),
            f"{miss['t_due']:.3f}",
            seconds(miss["delay"]) + ("" if miss["answered"] else ", unanswered"),
            seconds(miss["limiter"]),
            {True: "yes", False: "no", None: "–"}[miss["clock_negative"]],
            miss["cause"].replace("_", " "),
        ]


def _slack(agent: dict[str, Any]) -> float:
    return float(agent["delta"] - (agent["detection_delay"]["max"] or 0.0))


def _agent_cells(agent: dict[str, Any]) -> list[str]:
    return [
        formatting.tag(agent["id"], agent["name"]),
        seconds(agent["detection_delay"]["max"]),
        seconds(agent["delta"]),
        str(agent["misses"]),
        *(seconds(agent[key]) for key in ("min_gap", "gap_bound", "tau")),
        str(agent["broadcasts"]),
        formatting.state(agent["x"], 6 if isinstance(agent["x"], float) else 3),
    ]


def _outcome(check: dict[str, Any], success: str) -> str:
    if check["ok"] is not False:
        return success if check["ok"] else "does not apply"
    first = check["details"][0]
    who = f"agent {first['agent']} " if first["agent"] else ""
    count = counted(check["violations"], "violation")
    return f"FAILED, {count}; first {who}at t = {first['t']:.3f}: {first['text']}"
