"""Callers' values as the plain lists, dicts and numbers that a TOML file would give."""

import os
from collections.abc import Mapping
from typing import Any

from etcon.errors import InputError
from etcon.scenarios import limits
from etcon.scenarios.text.messages import quoted

_FREE_FORM = {"law_options", "options"}  # their keys belong to users' code, and keep their case


def plain_key(key: str) -> str:
    """A dotted key in lower case, without stray spaces."""
    parts = [part.strip() for part in key.split(".")]
    lowered = [part.lower() for part in parts]
    end = next((k for k, part in enumerate(lowered, 1) if part in _FREE_FORM), len(parts))
    return ".".join(lowered[:end] + parts[end:])


def plain(value: Any, key: str = "", depth: int = 0) -> Any:
    """A copy of `value`, which stands at the dotted `key`."""
    if type(value) in (float, int, bool) or value is None:
        return value
    if depth > limits.NESTING:
        raise InputError(f"{quoted(key)} is nested more than {limits.NESTING} deep. Flatten it.")
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str):
        if not value.isascii() and not key.endswith("file"):
            return value.encode(errors="replace").decode()  # lone surrogates cannot be saved
        return str(value)
    if isinstance(value, Mapping):
        return _plain_table(value, key, depth)
    if hasattr(value, "toarray"):
        limits.check_size(key, edges=value.shape[0] * value.shape[-1] // 10)
        value = value.toarray()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item, key, depth + 1) for item in value]
    return value


def _plain_table(table: Mapping[Any, Any], key: str, depth: int) -> dict[str, Any]:
    result: dict[str, Any] = {}
    prefix = f"{key}." if key else ""
    for name, value in table.items():
        if not isinstance(name, str):
            raise InputError(f"{prefix}{name!r}: keys must be text.")
        own = name if _FREE_FORM & set(key.split(".")) else name.strip().lower()
        if own in result:
            raise InputError(f"{prefix}{own} is given twice, in different spellings. Keep one.")
        result[own] = plain(value, prefix + own, depth + 1)
    return result
