"""Numbers and lists as people read them."""

import unicodedata
from collections.abc import Iterable, Sequence
from math import ceil, floor, log10
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from etcon.scenarios.scenario import Scenario


def seconds(value: float | None) -> str:
    if value is None:
        return "–"
    if abs(value) < 1e-9:  # the rounding of a time, which no clock could tell from 0
        return "0 s"
    if abs(value) >= 0.9995:
        return f"{value:.3g} s" if abs(value) < 999 else f"{value:.0f} s"
    if abs(value) >= 0.9995e-3:
        return f"{value * 1e3:.3g} ms"
    return f"{value * 1e6:.3g} µs"


def rounded_up(value: float) -> str:
    """To two digits and never below, for a setting that a remedy names."""
    unit = 10.0 ** (floor(log10(value)) - 1)
    return f"{ceil(value / unit - 1e-9) * unit:.10g}"


def listed(items: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def state(value: Any, digits: int = 6) -> str:
    """A scalar or vector state."""
    if isinstance(value, int | float):
        return f"{value:.{digits}g}"
    parts = [f"{part:.{digits}g}" for part in value]
    return f"({', '.join(parts if len(parts) <= 4 else [*parts[:3], '…'])})"


def agents(scenario: "Scenario", ids: Iterable[int], most: int = 5) -> str:
    """Such as "agent 3 (Denver)", or "agents 1, 2 and 7 more"."""
    ordered = sorted(set(ids))
    if len(ordered) == 1:
        return scenario.label(ordered[0])
    shown = [scenario.label(agent).removeprefix("agent ") for agent in ordered[:most]]
    last = f"{len(ordered) - most:,} more" if len(ordered) > most else shown.pop()
    return f"agents {', '.join(shown)} and {last}"


def printable(text: str) -> str:
    """With control characters spelled out, so that a name cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cf", "Cs") else char
        for char in text
    )


def tag(agent: int, name: str) -> str:
    """An agent in a table."""
    return name if name == str(agent) else f"{agent} {name}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + ("" if text.endswith(".") else ".")
