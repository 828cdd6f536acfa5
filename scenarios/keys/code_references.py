"""Users' own laws and disturbances, as a scenario names them. Nothing is imported here."""

import math
import os
from pathlib import Path
from typing import Any

from etcon.errors import InputError
from etcon.scenarios.keys.document import code_file
from etcon.scenarios.text.files import similar_file
from etcon.scenarios.text.messages import quoted

TEMPORARY = "etcon-code-"  # begins the name of the folder with the source of callers' objects


def resolve_reference(key: str, reference: str) -> str:
    """The reference, with the path of a file made absolute."""
    if parts := code_file(reference):
        path = Path(parts[0]).absolute()
        if not os.path.isfile(path):  # noqa: PTH113 (Path's own raises for a name that is too long)
            raise InputError(f"{key}: there is no file {path}.{similar_file(path)}")
        if parts[1].isidentifier():
            return f"{path.resolve()}:{parts[1]}"
    else:
        module, colon, name = reference.partition(":")
        importable = name.isidentifier() and all(map(str.isidentifier, module.split(".")))
        if importable if colon else reference.replace("-", "_").isidentifier():
            return reference
    raise InputError(
        f'{key} is {quoted(reference)}, but must be a name, "package.module:Name" or '
        '"file.py:Name".'
    )


def shown(reference: str) -> str:
    """For tables: an object goes by its name, since the file that holds its source is temporary."""
    parts = code_file(reference)
    return parts[1] if parts and Path(parts[0]).parent.name.startswith(TEMPORARY) else reference


def check_options(key: str, value: Any) -> None:
    """Options travel to the agents as msgpack and into run.json, so both must hold them."""
    if isinstance(value, dict):
        for name, item in value.items():
            check_options(f"{key}.{name}", item)
    elif isinstance(value, list):
        for item in value:
            check_options(key, item)
    elif not (
        isinstance(value, str)
        or (isinstance(value, float) and math.isfinite(value))
        or (isinstance(value, int) and -(2**63) <= value < 2**63)
    ):
        raise InputError(
            f"{key} is {quoted(value)}, but an option must be a finite number, text, true or "
            "false, or a list or table of those."
        )
