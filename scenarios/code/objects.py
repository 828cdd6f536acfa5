"""Turns the objects among a caller's keys into references that any process here can load."""

import atexit
import inspect
import shutil
import tempfile
from collections.abc import Mapping
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any

from etcon.agent.control.laws import Law
from etcon.agent.control.plants import Plant
from etcon.errors import InputError
from etcon.scenarios.keys.code_references import TEMPORARY

CODE_KEYS = {"plant": "kind", "disturbance": "function"}  # for which the section's name may stand
_KEYS = ("agents.law", "plant.kind", "disturbance.function")
_REMEDY = (
    "Numbers, text, lists, arrays, modules, functions and classes are carried. Make anything else "
    'in the code that needs it, or put all of it in a file and name that, as in "mine.py:Name".'
)


class Carrier:
    """With `strict`, it refuses an object that only this process could run."""

    def __init__(self, *, strict: bool = True) -> None:
        self._strict = strict
        self.objects: dict[str, Any] = {}  # by reference
        self.warnings: list[str] = []

    def keys(self, keys: Mapping[str, Any], section: str = "") -> dict[str, Any]:
        """A copy of nested or dotted keys."""
        return {name: self.value(f"{section}{name}", value) for name, value in keys.items()}

    def value(self, key: str, value: Any) -> Any:
        if key in ("agents", "plant", "disturbance") and isinstance(value, Mapping):
            return self.keys(value, f"{key}.")
        if key in (*_KEYS, "plant") and isinstance(value, Law | Plant):
            raise InputError(
                f"{key}: give the class {type(value).__name__} itself, without (), since each "
                "agent makes its own. Its options go in law_options, or in plant.options."
            )
        if not callable(value):
            return value
        if key in CODE_KEYS:
            return self.keys({CODE_KEYS[key]: value}, f"{key}.")
        if key not in _KEYS:
            return value
        reference = self._reference(key, value)
        self.objects[reference] = value
        return reference

    def _reference(self, key: str, thing: Any) -> str:
        from etcon.scenarios.code.definitions import NotCarriedError
        from etcon.scenarios.code.module import import_path

        if found := import_path(thing, installed=True):
            package, _, built_in = found[0].rpartition(".")
            return built_in if package == "etcon.agent.control.laws" else ":".join(found)
        name = getattr(thing, "__name__", "")
        name = name if name.isidentifier() else "disturbance"
        try:
            return _write(name, thing)
        except NotCarriedError as error:
            # From a module of the user's own, other processes can at least import it.
            if (found := import_path(thing, installed=False)) and "changed" not in str(error):
                self.warnings.append(
                    f"{key}: the source of {name} is not kept with the run, because {error}. To "
                    f"repeat the run, you need the module {found[0]}."
                )
                return ":".join(found)
            problem = f"{key}: {name} cannot be carried to another process, because {error}."
        if self._strict:
            raise InputError(f"{problem} {_REMEDY}")
        self.warnings.append(f"{problem} It is simulated here, but its source is not kept.")
        return f"{getattr(inspect.getmodule(thing), '__name__', '__main__')}:{name}"


def without_temporary_folder(text: str) -> str:
    """Files are named by their content, so this is the same in every process."""
    return text.replace(_folder().as_posix(), "") if _folder.cache_info().currsize else text


def _write(name: str, thing: Any) -> str:
    from etcon.scenarios.code.module import Module

    module = Module(name, thing)
    source = module.text.encode()
    path = _folder() / f"{name}_{blake2b(source, digest_size=6).hexdigest()}.py"
    if not path.exists():
        path.parent.mkdir(mode=0o700, exist_ok=True)  # a notebook may outlive its temporary files
        path.write_bytes(source)
    module.verify(path)
    return f"{path.as_posix()}:{name}"


@cache
def _folder() -> Path:
    folder = tempfile.mkdtemp(prefix=TEMPORARY)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder).resolve()
