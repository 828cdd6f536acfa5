"""An audit as text, for the terminal and the page alike."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from etcon.analysis import formatting
from etcon.analysis.audit.summary import Audit
from etcon.analysis.formatting import listed, seconds, sentence
from etcon.analysis.replay.traffic import INSTANT
from etcon.scenarios.text.messages import counted

_MOST_MISSES = 10

FATES = {
    "applied": "were heard",
    "emulated_loss": "were dropped by the scenario's loss or partitions",
    "overtaken": "came after a newer one",
    "in_flight": "were still under way at the end",
    "to_crashed": "went to a crashed agent",
    "unlogged": "fell outside the logs",
    "lost": "did not arrive",
    "collided": "collided on the radio",
    "given_up": "never found the channel free",
}


class Grid(NamedTuple):
    headers: tuple[str, ...]
    rows: list[tuple[list[str], bool]]  # the cells, and whether the row needs attention
    caption: str | None


class CheckLine(NamedTuple):
    name: str
    status: str  # a word or two
    title: str
    detail: str  # why it failed or was not judged, as a sentence; else empty
    failed: bool


class Scorecard:
    terms = (
        "A trigger is the moment at which an agent's law tells it to broadcast. The delay lasts "
        "until it has done so, and one above Δ is a miss. A gap is the time between two broadcasts."
    )

    def __init__(self, audit: Audit, most_agents: int) -> None:
        self._audit, self._summary, self._most_agents = audit, audit.summary, most_agents

    def agents(self) -> Grid:
        agents, caption = [a for a in self._summary["agents"] if a["x"] is not None], None
        if len(agents) > self._most_agents:
            caption = f"The {self._most_agents} of {len(agents):,} agents nearest their deadlines"
            agents = sorted(agents, key=_slack)[: self._most_agents]
        timing = ("worst\ndelay", "deadline\nΔ", "misses")
        gaps = ("smallest\ngap", "promised\ngap", "needed\ngap τ")
        rows = [(_agent_cells(agent), agent["misses"] > 0) for agent in agents]
        return Grid(("agent", *timing, *gaps, "sent", "final\nstate"), rows, caption)

    def misses(self) -> Grid:
        misses, caption = self._audit.misses, None
        if len(misses) > _MOST_MISSES:
            caption = f"The {_MOST_MISSES} worst of {len(misses):,} misses; misses.csv has all"
            misses = sorted(misses, key=lambda miss: miss["delta"] - miss["delay"])[:_MOST_MISSES]
        headers = ("missed by", "due at", "delay", "of it, waiting\nfor τ", "overdrew\nχ", "cause")
        return Grid(headers, [(self._miss_cells(miss), False) for miss in misses], caption)

    def checks(self) -> list[CheckLine]:
        success = "ok so far" if self._summary["verdict"] == "incomplete" else "ok"
        statuses = {True: success, False: "FAILED", None: "not judged"}
        return [
            CheckLine(name, statuses[c["ok"]], c["title"], self._detail(c), c["ok"] is False)
            for name, c in self._summary["checks"].items()
        ]

    def lines(self) -> list[str]:
        """The run's figures, as sentences."""
        return [*self._states(), *self._fleet(), *self._delays(), *self._messages()]

    def _states(self) -> Iterator[str]:
        summary, run = self._summary, self._audit.run
        sent = counted(summary["broadcasts"], "broadcast")
        yield f"The agents made {sent} in {seconds(summary['duration'])}."
        if summary["cost"] is None:
            return
        goal = "initial average" if run.scenario.task_kind == "average" else "target"
        if goal != "target":
            first, last = (
                run.as_shown(x.mean(axis=0), digits=6)
                for x in (run.initial_positions, run.final_positions)
            )
            change = f"went from {first} to {last}" if first != last else f"stayed at {first}"
            yield f"Their average{', the crashed included,' * bool(run.crashed)} {change}."
        yield (
            f"The cost, which sums their squared distances from the {goal} over time, was "
            f"{summary['cost']:.5g}."
        )
        if v := summary["lyapunov"]:
            rose = v["largest_rise"] > 1e-12 * v["initial"] + run.rounding**2
            rise = f" On the way it rose, by up to {v['largest_rise']:.2g} at a time." * rose
            yield (
                "V, which the law drives down, is those squared distances plus the credits χ. "
                f"It went from {v['initial']:.4g} to {v['final']:.3g}.{rise}"
            )

    def _fleet(self) -> Iterator[str]:
        summary, run = self._summary, self._audit.run
        scenario, agents = run.scenario, summary["agents"]
        if summary["target_error"] is not None and (
            scenario.task_kind != "average" or run.offsets.any()
        ):
            yield f"They ended up to {summary['target_error']:.3g} from where theory puts them."
        if driven := [agent for agent in agents if agent["shortfall"] is not None]:
            worst = max(driven, key=lambda agent: agent["shortfall"])
            yield (
                f"The plant of {scenario.label(worst['id'])} fell furthest behind its commands, "
                f"by a distance of {worst['shortfall']:.3g}."
            )
        if closest := summary["closest_approach"]:
            yield (
                f"No two came closer than {formatting.agents(scenario, closest['agents'])}, which "
                f"were {closest['distance']:.3g} apart at t = {closest['t']:.2f}."
            )
        rested = [agent["rested"] for agent in agents if agent["rested"] is not None]
        if any(rested) and run.horizon:
            yield f"They rested for {sum(rested) / len(rested) / run.horizon:.0%} of the time."

    def _delays(self) -> Iterator[str]:
        delay = self._summary["detection_delay"]
        if not delay["samples"] or self._summary["mode"] == "simulate":
            return
        yield (
            f"Half of the triggers were answered within {seconds(delay['p50'])}, and 99% within "
            f"{seconds(delay['p99'])}."
        )
        bound = f"{100 * delay['miss_rate_bound']:.2g}%" if delay["miss_rate_bound"] < 0.995 else ""
        if delay["misses"]:
            yield f"{delay['misses']:,} of {counted(delay['samples'], 'trigger')} came too late."
        elif bound:
            yield (
                f"No answer was late. With only {counted(delay['samples'], 'trigger')} to go by, a "
                f"longer run might still miss up to {bound} of its deadlines "
                f"({delay['confidence']:.0%} confidence)."
            )

    def _messages(self) -> Iterator[str]:
        latency, messages = self._summary["link_latency"], self._summary["messages"]
        if messages is None:
            return
        if (latency["max"] or 0.0) > INSTANT:
            bound = latency["clock_error_bound"]
            doubt = f", give or take {seconds(bound)} since the clocks differ" if bound else ""
            yield (
                f"Half of the messages arrived within {seconds(latency['p50'])}, and the slowest "
                f"took {seconds(latency['max'])}{doubt}."
            )
        if messages["applied"] != messages["sent"]:
            fates = [
                f"{count:,} {words if count > 1 else words.replace('were', 'was')}"
                for fate, words in FATES.items()
                if (count := messages[fate])
            ]
            yield f"Of {counted(messages['sent'], 'message')} on all links, {listed(fates)}."
        if radio := self._summary["radio"]:
            wait = radio["access_delay"]["max"]
            waited = f", and a frame waited for it for up to {seconds(wait)}" if wait else ""
            yield f"The radio was busy for {radio['utilisation']:.1%} of the time{waited}."

    def _detail(self, check: dict[str, Any]) -> str:
        if not check["details"]:
            return sentence(check["reason"]) if check["reason"] else ""
        first, count = check["details"][0], check["violations"]
        when = f"t = {first['t']:.3f}"
        if first["agent"]:
            when += f", {self._audit.run.scenario.label(first['agent'])}"
        return sentence(f"{f'the first of {count:,}, ' * (count > 1)}at {when}: {first['text']}")

    def _miss_cells(self, miss: dict[str, Any]) -> list[str]:
        return [
            formatting.tag(miss["agent"], self._audit.run.scenario.names[miss["agent"] - 1]),
            f"{miss['t_due']:.3f} s",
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
        seconds(agent["delta"]) if agent["degree"] else "leader",
        str(agent["misses"]),
        *(seconds(agent[key]) for key in ("min_gap", "gap_bound", "tau")),
        str(agent["broadcasts"]),
        formatting.state(agent["x"], 6 if isinstance(agent["x"], float) else 3),
    ]
