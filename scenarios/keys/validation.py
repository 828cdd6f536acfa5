"""Checking keys against the schema, with pydantic's findings put in the user's terms."""

import re
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from etcon.errors import InputError
from etcon.scenarios.graphs.section import SOURCE_KEYS
from etcon.scenarios.keys.document import Origin
from etcon.scenarios.keys.times import HOW_TO_WRITE
from etcon.scenarios.keys.types import Section
from etcon.scenarios.schema import Document
from etcon.scenarios.text.messages import capped, closest, did_you_mean, quoted

_EXPECTED = {
    "float_type": "a number",
    "time": HOW_TO_WRITE,
    "int_type": "a whole number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "string_type": "text in quotes",
    "list_type": "a list",
    "tuple_type": "a list",
    "dict_type": "a table",
    "model_type": "a table",
}
_BOUNDS = {
    "finite_number": "a finite number",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "too_long": "a list of {max_length}",
}
_SHAPES = {
    "graph.edges": "Each edge is [listener, speaker, weight], with agents numbered from 1.",
    "timing.lag": "Write it as [low, high].",
    "task.path": "Each point is [time, x] or [time, x, y].",
    "faults": "Start each fault with [[faults]].",
    "format": "This file may come from a newer etcon.",
}

# Words that people use for a key, and that no likeness of spelling would find.
_OTHER_WORDS = {
    "σ": "sigma",
    "τ": "tau",
    "δ": "delta",
    "nodes": "n",
    "path": "file",
    "type": "kind",
    "duration": "length",
    "latency": "delay",
    "offsets": "formation",
    "waypoints": "path",
    "speed": "velocity",
    "shape": "formation",
}


class _Finding(NamedTuple):
    path: tuple[str | int, ...]  # within the user's keys
    branch: str  # which of a key's allowed types was being tried
    error: ErrorDetails


def validate(origin: Origin, overridden: Collection[str]) -> Document:
    try:
        return Document.model_validate(origin.keys)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    by_key: dict[str, list[_Finding]] = {}
    for error in errors:
        finding = _locate(origin.keys, error)
        last = max((k for k, part in enumerate(finding.path) if isinstance(part, str)), default=0)
        by_key.setdefault(".".join(map(str, finding.path[: last + 1])), []).append(finding)
    problems = []
    for count, (key, findings) in enumerate(by_key.items()):
        own = count < 10 and not any(f"{name}.".startswith(f"{key}.") for name in overridden)
        problems.append((_place(origin, key) if own else "") + _describe(key, findings, count < 10))
    raise InputError("\n".join(capped(problems, 10)))


def known_keys(section: type[Section] = Document, prefix: str = "") -> Iterator[str]:
    """Every dotted key of the schema."""
    for name, field in section.model_fields.items():
        yield prefix + name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and not get_args(kind) and issubclass(kind, Section):
                yield from known_keys(kind, f"{prefix}{name}.")


def _locate(keys: Any, error: ErrorDetails) -> _Finding:
    path: list[str | int] = []
    branch = ""
    for part in error["loc"]:
        if isinstance(keys, dict) and part in keys:
            keys = keys[part]
        elif isinstance(keys, list) and isinstance(part, int):
            keys = keys[part] if part < len(keys) else None
        elif not (error["type"] == "missing" and isinstance(keys, dict)):
            branch = branch or str(part)
            continue
        path.append(part)
    return _Finding(tuple(path), branch, error)


def _describe(key: str, findings: list[_Finding], suggest: bool) -> str:
    first = findings[0]
    if first.error["type"] == "extra_forbidden":
        return f"{quoted(key)[1:-1]} is not a known key.{_suggestion(key) if suggest else ''}"
    if first.error["type"] == "missing" and isinstance(first.path[-1], str):
        if key == "graph":
            return f"[graph] is missing. It needs one of {', '.join(SOURCE_KEYS)}."
        return f"{key} is missing. Add it."
    # Of a key's allowed types, the one meant is that which got furthest before it failed.
    firsts = {finding.branch: finding for finding in reversed(findings)}.values()
    path = max((finding.path for finding in firsts), key=lambda path: (len(path), path))
    errors = [finding.error for finding in findings if finding.path == path]
    shape = f" {_SHAPES[key]}" if key in _SHAPES else ""
    if errors[0]["type"] == "missing":
        return f"{key} has too few entries in {quoted(errors[0]['input'])}.{shape}"
    positions = [str(int(part) + 1) for part in path[key.count(".") + 1 :]]
    noun = "agent" if key.startswith(("agents.", "disturbance.", "plant.")) else "entry"
    subject = f"{key} ({noun} {', item '.join(positions)})" if positions else key
    value = errors[0]["input"]
    wanted = " or ".join(
        dict.fromkeys(map(_wanted, [e for e in errors if e["type"] in _BOUNDS] or errors))
    )
    choices = re.findall(r'"(.*?)"', wanted.replace(HOW_TO_WRITE, ""))
    hint = did_you_mean(value, choices) if isinstance(value, str) else ""
    shown = str(value) if isinstance(value, float) else quoted(value)
    return f"{subject} is {shown}, but must be {wanted}.{hint}{shape}"


def _wanted(error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "literal_error":
        return str(context["expected"]).replace("'", '"')
    if kind in _BOUNDS:
        return _BOUNDS[kind].format(**context)
    return _EXPECTED.get(kind, f"valid ({error['msg']})")


def _suggestion(key: str) -> str:
    section, _, word = re.sub(r"\.\d+(?=\.)", "", key).rpartition(".")
    parts = [known.rpartition(".") for known in known_keys()]
    siblings = [name for parent, _, name in parts if parent == section]
    other_word = _OTHER_WORDS.get(word, word)
    if match := other_word if other_word in siblings else closest(word, siblings):
        return f" Did you mean {section}{'.' if section else ''}{match}?"
    # A key of one fault or link is a poor guess for a word that stands anywhere else.
    parts = [part for part in parts if part[0] not in ("faults", "network.links")]
    names = [name for _, _, name in parts]
    if match := word if word in names else closest(other_word, names):
        return f" Did you mean {' or '.join(''.join(p) for p in parts if p[2] == match)}?"
    return f" The keys there are {', '.join(siblings)}."


def _place(origin: Origin, key: str) -> str:
    """The file and, where a plain search finds it, the line of a key."""
    if not origin.file:
        return ""
    table = ""
    seen: dict[str, int] = {}
    for number, line in enumerate(origin.text.lower().split("\n"), 1):
        if header := re.match(r"\s*(\[\[?) *([a-z][\w.-]*) *\]", line):
            here = header[2]
            if header[1] == "[[":
                seen[here] = seen.get(here, -1) + 1
                here += f".{seen[here]}"
            table = here + "."
        elif assignment := re.match(r"\s*([\w.-]+)\s*=", line):
            here = table + assignment[1]
        else:
            continue
        if here == key:
            return f"{origin.file}, line {number}: "
    return f"{origin.file}: "
