"""JSON and YAML as dicts, lists, None and text, so that 007, no and 1e-3 stay as written."""

import json
from typing import Any

from etcon.scenarios import limits
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.text.messages import quoted

_TOO_DEEP = f"it is nested more than {limits.NESTING} deep. Flatten it."
_NULLS = ("", "~", "null", "Null", "NULL", "None")


def parse_json(source: Source) -> Any:
    """Raises json.JSONDecodeError if the text is no JSON."""
    if sum(map(source.text.count, ",[{")) > limits.VALUES:
        raise source.error(f"it is over the limit of {limits.VALUES:,} values. Save it as CSV.")
    try:
        root = json.loads(
            source.text,
            parse_int=str,
            parse_float=str,
            parse_constant=str,
            object_pairs_hook=lambda pairs: _mapping(source, pairs),
        )
    except RecursionError:
        raise source.error(_TOO_DEEP) from None
    level = [root]
    for _ in range(limits.NESTING):
        inner = (own.values() if isinstance(own, dict) else own for own in level)
        level = [each for own in inner for each in own if isinstance(each, dict | list)]
    if level:
        raise source.error(_TOO_DEEP)
    return root


def parse_yaml(source: Source) -> Any:
    """Built from the parser's events: no tag makes an object, and each alias counts in full."""
    import yaml

    stack: list[tuple[Any, list[Any], int]] = [(None, [], 0)]  # opening event, items, count so far
    anchors: dict[str, tuple[Any, int, int]] = {}  # value, size, depth
    depths = [0]
    count = 0
    try:
        for event in yaml.parse(source.text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            line = event.start_mark.line + 1 if event.start_mark else 1
            value: Any
            if isinstance(event, yaml.CollectionStartEvent):
                stack.append((event, [], count))
                depths.append(0)
                if len(stack) > limits.NESTING + 1:
                    raise source.error(_TOO_DEEP, line)
                continue
            if isinstance(event, yaml.CollectionEndEvent):
                event, value, before = stack.pop()
                if isinstance(event, yaml.MappingStartEvent):
                    value = _merged(source, value)
                count, size, depth = count + 1, count + 1 - before, depths.pop() + 1
            elif isinstance(event, yaml.ScalarEvent):
                value = None if not event.style and event.value in _NULLS else event.value
                count, size, depth = count + 1, 1, 0
            elif isinstance(event, yaml.AliasEvent):
                if event.anchor not in anchors:
                    raise source.error(f"the alias {quoted(event.anchor)} has no anchor.", line)
                value, size, depth = anchors[event.anchor]
                count += size
            else:
                continue
            if count > limits.TOKENS:
                raise source.error(
                    f"with its aliases written out, it is over the limit of {limits.TOKENS:,} "
                    "values for YAML. Save the graph as CSV."
                )
            if len(stack) + depth > limits.NESTING + 1:
                raise source.error(_TOO_DEEP, line)
            if event.anchor is not None:
                anchors[event.anchor] = (value, size, depth)
            stack[-1][1].append(value)
            depths[-1] = max(depths[-1], depth)
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        reason = problem or getattr(error, "reason", "unreadable")
        message = f"not valid YAML ({reason}). Correct it."
        raise source.error(message, mark.line + 1 if mark else None) from None
    documents = [document for document in stack[0][1] if document is not None]
    return documents[0] if len(documents) == 1 else documents


def _merged(source: Source, items: list[Any]) -> dict[str, Any]:
    own = _mapping(source, list(zip(items[::2], items[1::2], strict=True)))
    inherited = own.pop("<<", [])
    for other in inherited if isinstance(inherited, list) else [inherited]:
        if isinstance(other, dict):
            own |= {key: value for key, value in other.items() if key not in own}
    return own


def _mapping(source: Source, pairs: list[tuple[Any, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if not isinstance(key, str):
            raise source.error("a key is not a plain name or number. Correct it.")
        if key in mapping:
            raise source.error(f"the key {quoted(key)} is there twice. Merge the two.")
        mapping[key] = value
    return mapping
