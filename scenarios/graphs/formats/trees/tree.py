"""Finding the graph in a JSON or YAML document."""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from etcon.scenarios.graphs.formats import choice
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables.quality import is_k7
from etcon.scenarios.graphs.formats.trees.parsing import parse_json, parse_yaml
from etcon.scenarios.graphs.formats.trees.places import Place, text_of
from etcon.scenarios.graphs.formats.trees.shapes import shape_of
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.text.messages import did_you_mean, quoted, some
from etcon.scenarios.text.numerals import parse_number

_OBJECT = re.compile(r"(?>\s+|#.*+)*+(\[\s*+)*+\{")
_LIST = re.compile(r'\s*+\[(\s*+\[)+\s*+("|[-\d.e]++\s*+[,\]]|true|false|null|\])')
_YAML_LINE = re.compile(
    r"---.*|(- +)*[^\s,;:=%][^,;={]*?:( .*)?|(- +)+([\[{&*].*|\S+)|-|[\[\]{}].*"
)
_NESTED_LIST = re.compile(r"(?m)^- +([\[{]|- \S+\n +- )")
_MOST_FOUND = 100


def recognises(source: Source) -> bool:
    head = source.text[:100_000]
    if source.suffix in ("m", "py") or is_k7(head):
        return False
    if _OBJECT.match(head) or (_LIST.match(head) and _is_json(source)):
        return True
    lines = [line.strip()[:200] for line in head.split("\n")]
    lines = [line for line in lines if line and line[0] != "#"][:100]
    keyed = _NESTED_LIST.search(head[:4000]) or any(re.search(":( |$)", line) for line in lines)
    share = sum(bool(_YAML_LINE.fullmatch(line)) for line in lines) / max(len(lines), 1)
    return bool(keyed) and (
        source.suffix in ("yaml", "yml") or (share > 0.8 and lines[0][0] != "[")
    )


def read(source: Source) -> Graph:
    root, language = _parse(source)
    if source.keys.decimal is None:
        source.keys = source.keys.model_copy(update={"decimal": "."})
    start = Place("", root, {})
    if (wanted := source.variable()) is not None:
        start = _descend(source, start, wanted)
    found = list(_find(source, start))
    if source.keys.radius is not None or all(kind == "positions" for _, kind, _ in found):
        found = [each for each in found if each[1] == "positions"] or found
    else:
        found = [each for each in found if each[1] != "positions"]
    if not found:
        raise source.error(_nothing_found(start, language))
    candidates = [
        choice.Candidate(place.path, kind, partial(read, place, _form(language, kind, place)))
        for place, kind, read in found
    ]
    graph = choice.read_the_one(source, candidates, "keys")
    beside = root if isinstance(root, dict) else {}
    beside = beside | found[0][0].siblings
    states = {key: _numbers(beside[key]) for key in filter(choice.is_initial_state, beside)}
    return choice.with_states(graph, states) if found[0][1] == "rows" else graph


def _is_json(source: Source) -> bool:
    try:
        parse_json(source)
    except json.JSONDecodeError:
        return False
    return True


def _parse(source: Source) -> tuple[Any, str]:
    if source.text[:100_000].lstrip()[:1] in ("{", "["):
        try:
            return parse_json(source), "JSON"
        except json.JSONDecodeError as error:
            # YAML also reads a dict as Python prints it.
            if source.suffix not in ("yaml", "yml") and re.match(r'[\s\[]*+\{\s*+"', source.text):
                reason = "it holds more than one document" if "Extra" in error.msg else error.msg
                raise source.error(
                    f"not valid JSON ({reason}). Correct it.", error.lineno
                ) from None
    return parse_yaml(source), "YAML"


def _children(place: Place) -> Iterator[Place]:
    node, prefix = place.node, f"{place.path}." if place.path else ""
    if isinstance(node, dict):
        yield from (Place(prefix + key, value, node) for key, value in node.items())
    elif isinstance(node, list):
        yield from (Place(f"{prefix}{k}", value, {}) for k, value in enumerate(node))


def _descend(source: Source, place: Place, wanted: str) -> Place:
    while place.path != wanted:
        onward = [own for own in _children(place) if f"{wanted}.".startswith(f"{own.path}.")]
        if not onward or len(onward[0].path) <= len(place.path):
            paths = [own.path for own in _children(place)][:1000]
            raise source.error(
                f"graph.variable is {quoted(wanted)}, but the keys there are "
                f"{some([quoted(path) for path in paths], 12) or 'none'}."
                + did_you_mean(wanted, paths)
            )
        place = max(onward, key=lambda own: len(own.path))
    return place


def _find(source: Source, start: Place) -> Iterator[tuple[Place, str, Any]]:
    """The outermost places that have the shape of a graph."""
    queue, count = [start], 0
    while queue and count < _MOST_FOUND:
        place = queue.pop()
        if shape := shape_of(source, place, chosen=place is start):
            count += 1
            yield place, *shape
        else:
            queue += [own for own in _children(place) if own.node and not text_of(own.node)][::-1]


def _form(language: str, kind: str, place: Place) -> str:
    return f"{language} {kind}" + (f" at {quoted(place.path)}" if place.path else "")


def _numbers(node: Any) -> Any:
    if isinstance(node, list):
        return [_numbers(each) for each in node]
    return parse_number(text_of(node))


def _nothing_found(place: Place, language: str) -> str:
    keys = list(place.node) if isinstance(place.node, dict) else []
    what = (
        f"{language} with the keys {some([quoted(key, 30) for key in keys])}" if keys else language
    )
    if "nbformat" in keys:
        return "this seems to be a Jupyter notebook, which is never run; save its matrix as CSV."
    return (
        f"this seems to be {what} but no graph in it; write the graph as neighbour lists, such as "
        '{"a": ["b"], "b": ["a"]}, as a list of edges or as a matrix.'
    )
