"""What a notebook shows for a scenario, and the layout that results and studies share."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING

from etcon.agent.control.vector import coordinates

if TYPE_CHECKING:
    from etcon.scenarios.scenario import Scenario

MOST_ROWS = 20


def card(
    title: str,
    sentences: Iterable[str],
    headers: Sequence[str],
    rows: Sequence[Sequence[str]],
    total: int,
) -> str:
    """A title, paragraphs, and the first rows of a table that has `total`. All is escaped."""
    lines = [_row("th", headers), *(_row("td", cells) for cells in rows[:MOST_ROWS])]
    more = f"<p>… and {total - MOST_ROWS:,} more.</p>" if total > MOST_ROWS else ""
    paragraphs = "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences if sentence)
    # Jupyter reads text between dollar signs as mathematics, except within these classes.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><strong>{escape(title)}</strong>{paragraphs}'
        f"<table>{''.join(lines)}</table>{more}</div>"
    )


def scenario_card(scenario: "Scenario") -> str:
    network = scenario.network
    facts: Mapping[str, object] = {
        "law": scenario.law.rpartition(":")[2],
        **scenario.law_options,
        "task": scenario.task_kind,
        "plant": scenario.plant.kind.rpartition(":")[2],
        "radio": scenario.radio and scenario.radio.kind,
        "delay (s)": network.delay,
        "loss": network.loss,
        "planned faults": len(scenario.faults),
    }
    rows = [
        [
            scenario.names[row.id - 1],
            ", ".join(f"{x:.4g}" for x in coordinates(x0)),
            *(f"{value:.4g}" for value in (row.degree, row.sigma, row.delta, row.tau)),
            "off" if row.heartbeat is None else f"{row.heartbeat:.4g}",
        ]
        for row, x0 in zip(scenario.rows[:MOST_ROWS], scenario.x0, strict=False)
    ]
    return card(
        f"Scenario {scenario.name}: {scenario.size:,} agents, {len(scenario.edges):,} edges, "
        f"{scenario.duration:g} s",
        [
            scenario.description,
            "; ".join(f"{key}: {value}" for key, value in facts.items() if value),
            *scenario.notes,
            *(f"Warning: {warning}" for warning in scenario.warnings),
        ],
        ["agent", "start", "weights d", "σ", "deadline Δ (s)", "least gap τ (s)", "heartbeat (s)"],
        rows,
        scenario.size,
    )


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
