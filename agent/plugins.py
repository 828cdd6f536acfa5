"""Finds the law, the plant and the disturbance function that a scenario names."""

import importlib
import inspect
import pkgutil
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from etcon.agent.control import laws
from etcon.agent.control.laws.base import Law, instantiate
from etcon.agent.control.laws.miet import Miet
from etcon.agent.control.plants import BUILT_IN, Plant, make_plant
from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value
from etcon.errors import InputError

Function = Callable[[float, Value], Any]


class Plugins(NamedTuple):
    law: type[Law] = Miet
    function: Function | None = None
    plant: type[Plant] | None = None  # only the user's own


def built_in_laws() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(laws.__path__) if module.name != "base"]


def modules_needed(row: Row) -> list[str]:
    """What this agent would otherwise import in mid-run, at the cost of a deadline."""
    if row.leader:
        return []
    model = row.disturbance
    numeric = row.law not in ("miet", "periodic") or (model and (model.measured or model.function))
    return [
        *(["scipy.integrate", "scipy.optimize"] if numeric else []),
        *(["statistics"] if model and model.noise_variance else []),
    ]


class Loader:
    """Loads each file once, so that a new run sees edits and its agents share one module.

    `objects` are those that the caller holds already, by their references.
    """

    def __init__(self, *, trust_files: bool, objects: Mapping[str, Any] | None = None) -> None:
        self._trust_files = trust_files
        self._found = dict(objects or {})
        self._files: dict[str, ModuleType] = {}

    def all_plugins(self, rows: Iterable[Row]) -> list[Plugins]:
        return [self.plugins(row) for row in rows]

    def plugins(self, row: Row) -> Plugins:
        if row.leader:  # it has no trigger, plant or disturbance
            return Plugins()
        return Plugins(self._law(row), self._function(row), self._plant(row))

    def _law(self, row: Row) -> type[Law]:
        law = Miet if row.law == "miet" else self._find("agents.law", row.law, "etcon.laws")
        if not (isinstance(law, type) and issubclass(law, Law)):
            raise InputError(f"agents.law: {row.law} is not a subclass of etcon.Law. Make it one.")
        if row.law_options or law is not Miet:
            _try_setup("agents.law_options", row.law, law, row, lambda: instantiate(law, row))
        return law

    def _function(self, row: Row) -> Function | None:
        name = row.disturbance.function if row.disturbance else None
        if name is None:
            return None
        function: Callable[..., Any] = self._find(
            "disturbance.function", name, "etcon.disturbances"
        )
        if not callable(function):
            raise InputError(f"disturbance.function: {name} must be a function w(t, x).")
        if "agent" in inspect.signature(function).parameters:
            return partial(function, agent=row.id)
        return function

    def _plant(self, row: Row) -> type[Plant] | None:
        model = row.plant
        if model is None or model.kind in BUILT_IN:
            return None
        name = model.kind
        plant = self._find("plant.kind", name, "etcon.plants")
        if not (isinstance(plant, type) and issubclass(plant, Plant)):
            raise InputError(f"plant.kind: {name} is not a subclass of etcon.Plant. Make it one.")
        _try_setup("plant.options", name, plant, row, lambda: make_plant(row.id, model, plant))
        return plant

    def _find(self, key: str, name: str, group: str) -> Any:
        if name not in self._found:
            try:
                self._found[name] = self._load(name, group)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
            except (Exception, SystemExit) as error:
                raise InputError(f"{key}: loading {name} failed.\n{describe(error)}") from error
        return self._found[name]

    def _load(self, name: str, group: str) -> Any:
        place, _, attribute = name.rpartition(":")
        if not place:
            return _installed(name, group)
        module = self._file(place) if place.endswith(".py") else importlib.import_module(place)
        if not hasattr(module, attribute):
            raise InputError(f"{place} defines no {attribute}. Check the name after the colon.")
        return getattr(module, attribute)

    def _file(self, path: str) -> ModuleType:
        if not self._trust_files:
            raise InputError(
                f"{path} is a file, and agents that join over the network load only installed "
                'code. Install it on every host and name it "package.module:Name".'
            )
        if path not in self._files:
            name = f"_etcon_plugin_{Path(path).stem}"
            module = sys.modules[name] = self._files[path] = ModuleType(name)
            module.__file__ = path
            _SourceLoader(name, path).exec_module(module)
        return self._files[path]


class _SourceLoader(SourceFileLoader):
    """Skips the bytecode cache, which misses an edit made within the same second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


def describe(error: BaseException) -> str:
    """The traceback from the first frame that is not etcon's or the import system's."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").split(".")[0] in _MACHINERY:
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


_MACHINERY = {"etcon", "importlib", "_frozen_importlib", "_frozen_importlib_external", "scipy"}


def _installed(name: str, group: str) -> Any:
    built_in = built_in_laws() if group == "etcon.laws" else []
    if name in built_in:
        return importlib.import_module(f"{laws.__name__}.{name}").LAW
    from importlib.metadata import entry_points

    offered = entry_points(group=group)
    if name in offered.names:
        return offered[name].load()
    plants = BUILT_IN if group == "etcon.plants" else ()
    known = ", ".join([*built_in, *plants, *sorted(offered.names)]) or "none"
    raise InputError(
        f'nothing called "{name}" is installed (known: {known}). '
        'For your own, write "file.py:Name" or "package.module:Name".'
    )


def _try_setup(key: str, name: str, kind: Any, row: Row, set_up: Callable[[], object]) -> None:
    try:
        set_up()
    except Exception as error:
        options = ", ".join(list(inspect.signature(kind.setup).parameters)[1:]) or "none"
        raise InputError(
            f"{key}: {name} could not be set up for agent {row.id} "
            f"(its options: {options}).\n{describe(error)}"
        ) from error
