"""Changes to a scenario's keys, as `--set KEY=VALUE` gives them."""

import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from etcon.errors import InputError
from etcon.scenarios import limits
from etcon.scenarios.graphs.section import SOURCE_KEYS
from etcon.scenarios.text.messages import quoted


def parse_settings(texts: Sequence[str]) -> dict[str, Any]:
    """KEY=VALUE, with a TOML value. A bare word is a string, since the shell strips quotes."""
    settings: dict[str, Any] = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals and value):
            raise InputError(f"--set {quoted(text)}: write KEY=VALUE, as in agents.sigma=0.7.")
        settings.pop(key, None)  # the later one must also be applied later
        settings[key] = _parse_value(key, value)
    return settings


def _parse_value(key: str, text: str) -> Any:
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        parsed = {}
    if list(parsed) == ["value"]:
        return parsed["value"]
    if text[0] in "[{\"'":
        raise InputError(
            f"--set {key}: {quoted(text)} is not a TOML value. Put the whole setting in single "
            """quotes, as in --set 'agents.heartbeat=[1.5, "off"]'."""
        )
    return text


def apply_overrides(document: dict[str, Any], overrides: Mapping[str, Any]) -> None:
    """Set dotted keys in place. A new source for the graph replaces the old one and its options."""
    graph = document.get("graph")
    new_sources = [source for source in SOURCE_KEYS if f"graph.{source}" in overrides]
    if isinstance(graph, dict) and new_sources:
        for source, options in SOURCE_KEYS.items():
            if source in graph and source not in new_sources:
                for key in (source, *options, "names", "directed", "positions"):
                    graph.pop(key, None)
        if graph.get("kind") != overrides.get("graph.kind"):
            for key in SOURCE_KEYS["kind"]:
                if key != "n":
                    graph.pop(key, None)
    for key, value in overrides.items():
        _assign(document, key, value)


def _assign(document: dict[str, Any], key: str, value: Any) -> None:
    parts = key.split(".")
    if not all(parts) or len(parts) > limits.NESTING:
        raise InputError(f"{quoted(key)} is not a key. Write it as in agents.sigma or faults.0.at.")
    holder: Any = document
    for depth, part in enumerate(parts):
        parent = ".".join(parts[:depth])
        last = depth == len(parts) - 1
        fresh: Any = value if last else [] if _is_index(parts[depth + 1]) else {}
        if isinstance(holder, list):
            if not _is_index(part) or int(part) > len(holder):
                raise InputError(
                    f"{key}: {parent} is a list of {len(holder)}, so {quoted(part)} must be a "
                    f"position from 0 to {len(holder)} (which adds an entry)."
                )
            if last or int(part) == len(holder):
                holder[int(part) : int(part) + 1] = [fresh]
            holder = holder[int(part)]
        elif isinstance(holder, dict):
            if last or part not in holder:
                holder[part] = fresh
            holder = holder[part]
        else:
            raise InputError(f"{key}: {parent} is one value, with no parts. Set {parent} itself.")


def _is_index(part: str) -> bool:
    return part.isascii() and part.isdigit() and len(part) < 10
