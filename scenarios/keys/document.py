"""Finding a scenario's keys: in a bundled or a user's TOML file, or around a graph file."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from etcon.errors import InputError
from etcon.scenarios import limits
from etcon.scenarios.bundled import bundled_scenarios
from etcon.scenarios.keys.normalise import plain
from etcon.scenarios.text.files import decode, read_bytes, similar_file
from etcon.scenarios.text.messages import Remarks, did_you_mean, quoted

_GRAPH_TABLE = re.compile(rb"^[ \t]*(\[ *graph *\]|graph(\.\w+)? *=)", re.IGNORECASE | re.MULTILINE)
# tomllib takes quadratic time over a key with very many dots.
_DEEP_KEY = re.compile(
    rf"""(?:^|[{{,])[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+') *+\. *+){{{limits.NESTING}}}""",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Origin:
    """Keys as they were found, and the file and text that they were found in, if any."""

    keys: dict[str, Any]
    file: str = ""
    text: str = ""


def find_keys(source: str | os.PathLike[str] | Mapping[str, Any], remarks: Remarks) -> Origin:
    if isinstance(source, Mapping):
        return Origin(plain(source))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A scenario is a name, a path or a dict, not {type(source).__name__}.")
    path = _locate(source)
    name = plain(path.stem)
    if path.suffix.lower() != ".toml" and not _holds_toml(path):
        return Origin({"name": name, "graph": {"file": str(path)}})
    text = decode(str(path), read_bytes(path), remarks)
    keys = {"name": name} | plain(_parse_toml(str(path), text))
    _anchor_paths(keys, path.parent)
    return Origin(keys, str(path), text)


def code_file(reference: str) -> tuple[str, str] | None:
    """The two parts of "file.py:Name", or None for any other reference."""
    file, _, name = reference.rpartition(":")
    return (file, name) if file.endswith(".py") else None


def _locate(source: str | os.PathLike[str]) -> Path:
    bundled = bundled_scenarios()
    if isinstance(source, str) and source in bundled:
        return bundled[source]
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path's own raises for an unknown user)
    if os.path.isdir(path):  # noqa: PTH112 (Path's own raises for a name that is too long)
        raise InputError(f"{quoted(str(source))} is a folder. Name a scenario or graph file.")
    if not os.path.lexists(path):
        raise InputError(
            f"{quoted(str(source), 200)} is neither a file nor a bundled scenario."
            f"{did_you_mean(str(source), bundled) or similar_file(path)} "
            "`etcon scenarios` lists the bundled ones."
        )
    return path


def _holds_toml(path: Path) -> bool:
    """Editors add .txt to a name, so content counts too. A pipe cannot be read twice."""
    if not path.is_file():
        return True
    head = read_bytes(path)[:20_000].replace(b"\0", b"")
    return bool(_GRAPH_TABLE.search(re.sub(rb"\A[\x80-\xff]+", b"", head)))  # without any BOM


def _parse_toml(where: str, text: str) -> dict[str, Any]:
    too_deep = InputError(f"{where} is nested more than {limits.NESTING} deep. Flatten it.")
    if _DEEP_KEY.search(text):
        raise too_deep
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        at = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1].strip() if at else ""
        shown = f" The line is {quoted(line, 80)}." if line else ""
        raise InputError(f"{where} is not valid TOML: {error}.{shown}{_toml_hint(line)}") from None


def _toml_hint(line: str) -> str:
    hints = {
        r"[“”‘’]": "Use straight quotes.",
        r"[\u00a0\u202f]": "Replace the no-break space with an ordinary one.",
        r"−": "Write the minus sign as -.",
        r'"[^"]*\\': "Write a path with / or in single quotes.",
        r"= *-?\d+,\d": "Write decimals with a point, and lists in [brackets].",
        r"[=\[, ]-?\.\d|\d\.(?!\d)": "Write a digit on both sides of a decimal point.",
        r"= *(True|False|TRUE|FALSE)": "Write true and false in lower case.",
        r"\[[^\]]*(;|\d +-?\d)": "Write a matrix as [[1, -1], [-1, 1]].",
        r"= *[^\W\d]": "Put text in quotes.",
        r"^[\w.]+ *:": "Write key = value.",
    }
    return next(
        (f" {hint}" for pattern, hint in hints.items() if re.search(pattern, line[:200])), ""
    )


def _anchor_paths(keys: dict[str, Any], folder: Path) -> None:
    """A file's paths start at its own folder. Those set later start at the current one."""
    for section, key in (
        *(("graph", "file"), ("agents", "file")),
        *(("agents", "law"), ("disturbance", "function"), ("plant", "kind")),
    ):
        table = keys.get(section)
        if not isinstance(table, dict) or not isinstance(value := table.get(key), str):
            continue
        if key == "file" or code_file(value):
            portable = value.replace("\\", "/")  # it may have been written on Windows
            table[key] = str(folder / os.path.expanduser(portable))  # noqa: PTH111
