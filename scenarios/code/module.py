"""Writes a class or function, with all that it uses, as a module that stands alone."""

import ast
import builtins
import collections
import dataclasses
import inspect
import site
import symtable
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from functools import cache, partial
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from math import isfinite
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from etcon.scenarios.code.definitions import (
    NotCarriedError,
    definition,
    functions_of,
    steps,
    written_methods,
)

_MOST_NUMBERS = 100_000
_FIELD_OPTIONS = ("default", "default_factory", "init", "compare", "kw_only")


def import_path(thing: Any, *, installed: bool) -> tuple[str, str] | None:
    """The module and name under which another process can import this."""
    name = getattr(thing, "__name__", "")
    home = getattr(thing, "__module__", None) or type(thing).__module__
    if home.startswith("etcon.") and getattr(import_module("etcon"), name, None) is thing:
        return "etcon", name
    # SciPy's and NumPy's compiled functions do not say where they live.
    homes = [home, "scipy.special"] if isinstance(thing, np.ufunc) else [home]
    for place in homes:
        module = sys.modules.get(place)
        if module and _importable(module) and getattr(module, name, None) is thing:
            return (place, name) if not installed or _installed(module) else None
    return None


class Module:
    """Each name is bound once, after the names that it needs."""

    def __init__(self, name: str, thing: Any) -> None:
        self._imports: dict[str, None] = {}
        self._statements: list[str] = []
        self._bound: dict[str, Any] = {}
        self._defined: dict[str, Any] = {}  # those that were copied as text
        self._bind(name, thing, "")

    @property
    def text(self) -> str:
        heading = ["from __future__ import annotations\n", *sorted(self._imports)]
        return "\n\n\n".join(["\n".join(heading), *self._statements]) + "\n"

    def verify(self, path: Path) -> None:
        """Load the text from `path`, and see that it is the code that the user holds."""
        spec = spec_from_file_location(f"_etcon_{path.stem}", path)
        assert spec and spec.loader
        copy = sys.modules[spec.name] = module_from_spec(spec)
        try:
            spec.loader.exec_module(copy)
        except Exception as error:
            raise NotCarriedError(f"its source alone fails with {error!r}") from None
        finally:
            del sys.modules[spec.name]
        for name, thing in self._defined.items():
            if _behaviour(thing) != _behaviour(getattr(copy, name)):
                raise NotCarriedError(
                    f"{name} is no longer what its source says: it or its file has been changed "
                    "since it was defined"
                )

    def _bind(self, name: str, thing: Any, user: str) -> None:
        if name in self._bound:
            held = self._bound[name]
            if held is not thing and not (isinstance(held, int | float | str) and held == thing):
                raise NotCarriedError(f"it uses two different things that are both called {name}")
            return
        self._bound[name] = thing
        if isinstance(thing, ModuleType):
            if not _importable(thing):
                raise NotCarriedError(f"{user} uses the module {name}, which cannot be imported")
            alias = "" if name == thing.__name__ else f" as {name}"
            self._imports[f"import {thing.__name__}{alias}"] = None
        elif found := import_path(thing, installed=True):
            alias = "" if name == found[1] else f" as {name}"
            self._imports[f"from {found[0]} import {found[1]}{alias}"] = None
        elif not _has_source(thing):
            self._statements.append(f"{name} = {self._value(thing, name, user)}")
        elif thing.__name__ in (name, "<lambda>"):
            self._define(name, thing)
        else:
            self._bind(thing.__name__, thing, user)
            self._statements.append(f"{name} = {thing.__name__}")

    def _define(self, name: str, thing: Any) -> None:
        bare = isinstance(thing, type) and not written_methods(thing)
        if bare and (made := self._record(name, thing)):
            settings = self._settings(name, thing, ast.Pass())
            self._statements.append("\n".join([f"{name} = {made}", *settings]))
            return
        text, node = definition(thing)
        if isinstance(node, ast.Lambda):
            text = f"{name} = {text}"
        visible = _visible(thing, node)
        for needed in dict.fromkeys(_outside_names(text)):
            if needed in visible:
                self._bind(needed, visible[needed], name)
            elif needed != name and not hasattr(builtins, needed):
                raise NotCarriedError(
                    f"{name} uses {needed}, which is not defined at the top level"
                )
        for part in ast.walk(node):  # `import a.b` leaves no trace but the attribute b
            if isinstance(part, ast.Attribute) and ast.unparse(part) in sys.modules:
                top = ast.unparse(part).partition(".")[0]
                if self._bound.get(top) is sys.modules.get(top):
                    self._imports[f"import {ast.unparse(part)}"] = None
        self._statements.append("\n".join([text, *self._settings(name, thing, node)]))
        self._defined[name] = thing

    def _record(self, name: str, kind: Any) -> str | None:
        """A class of fields alone leaves no trace of its text, so it is made again from them."""
        shown = partial(self._value, name=f"a default of {name}", user=name)
        if "_field_defaults" in vars(kind):
            self._bind("collections", collections, name)
            defaults = shown(list(kind._field_defaults.values()))
            return f"collections.namedtuple({name!r}, {kind._fields!r}, defaults={defaults})"
        if issubclass(kind, Enum):
            raise NotCarriedError(f"it uses {name}, which is an enumeration")
        if "__dataclass_fields__" not in vars(kind):
            return None
        self._bind("dataclasses", dataclasses, name)
        fields = []
        for field in dataclasses.fields(kind):
            given = {key: getattr(field, key) for key in _FIELD_OPTIONS}
            options = shown({k: v for k, v in given.items() if v is not dataclasses.MISSING})
            fields.append(f"({field.name!r}, object, dataclasses.field(**{options}))")
        options = shown(
            {key: getattr(kind.__dataclass_params__, key) for key in ("eq", "order", "frozen")}
            | {"bases": kind.__bases__}
        )
        return f"dataclasses.make_dataclass({name!r}, [{', '.join(fields)}], **{options})"

    def _settings(self, name: str, thing: Any, node: ast.AST) -> Iterator[str]:
        """Values that the text does not spell out may have changed since, so set them again."""
        own = isinstance(thing, type)
        written = {
            ast.unparse(
                part.targets[0] if isinstance(part, ast.Assign) else part.target
            ): part.value
            for part in (node.body if isinstance(node, ast.ClassDef) else ())
            if isinstance(part, ast.Assign | ast.AnnAssign)
        }
        for key, value in vars(thing).items() if own else ():
            if not key.startswith(("__", "_abc_")) and not hasattr(value, "__get__"):
                shown = self._value(value, f"{name}.{key}", name)
                if not (given := written.get(key)) or ast.unparse(given) != shown:
                    yield f"{name}.{key} = {shown}"
        computed = any(
            default and not isinstance(default, ast.Constant)
            for part in ast.walk(node)
            if isinstance(part, ast.arguments)
            for default in (*part.defaults, *part.kw_defaults)
        )
        for function in functions_of(thing) if computed else ():
            place = f"{name}.{function.__name__}" if own else name
            for key in ("__defaults__", "__kwdefaults__"):
                if defaults := getattr(function, key):
                    yield f"{place}.{key} = {self._value(defaults, f'a default of {place}', name)}"

    def _value(self, value: Any, name: str, user: str) -> str:
        """An expression for plain data."""
        kind, inner = type(value), partial(self._value, name=name, user=user)
        if value is None or kind in (bool, int, complex, str, bytes, range):
            return repr(value)
        if kind is float:
            return repr(value) if isfinite(value) else f"float('{value}')"
        if kind is dict:
            return "{" + ", ".join(f"{inner(k)}: {inner(v)}" for k, v in value.items()) + "}"
        if kind in (list, tuple, set, frozenset):
            items = f"[{', '.join(map(inner, value))}]"
            return items if kind is list else f"{kind.__name__}({items})"
        numbers = (
            kind is np.ndarray or isinstance(value, np.generic)
        ) and value.dtype.kind in "biuf"
        if numbers and value.size <= _MOST_NUMBERS:
            self._bind("numpy", np, user)
            array = f"numpy.array({inner(value.tolist())}, '{value.dtype}')"
            return array if kind is np.ndarray else f"{array}[()]"
        if kind is partial:
            self._bind("partial", partial, user)
            return f"partial({inner(value.func)}, *{inner(value.args)}, **{inner(value.keywords)})"
        if _has_source(value) or import_path(value, installed=True):
            own = value.__name__ if value.__name__.isidentifier() else f"_part{len(self._bound)}"
            self._bind(own, value, user)
            return str(own)
        what = f"an array of {value.size:,} numbers" if numbers else f"a {kind.__name__} object"
        raise NotCarriedError(
            f"{user} uses {name}, which holds {what}" if user else f"it is {what}, with no source"
        )


def _has_source(thing: Any) -> bool:
    return isinstance(thing, type) or (
        callable(thing)
        and not inspect.ismethod(thing)
        and inspect.isfunction(inspect.unwrap(thing))
    )


def _outside_names(text: str) -> Iterator[str]:
    try:
        scopes = [symtable.symtable(f"from __future__ import annotations\n{text}", "", "exec")]
    except SyntaxError as error:
        raise NotCarriedError(f"its source does not stand alone ({error.msg})") from None
    for scope in scopes:
        scopes += scope.get_children()
        names = (s.get_name() for s in scope.get_symbols() if s.is_global() and s.is_referenced())
        yield from (name for name in names if name != "__name__")


def _visible(thing: Any, node: ast.AST) -> dict[str, Any]:
    """What the names in a definition stand for."""
    functions = list(functions_of(thing))
    visible = dict(functions[0].__globals__) if functions else {}
    if isinstance(node, ast.ClassDef):
        for written, base in zip(node.bases, thing.__bases__, strict=False):
            if isinstance(written, ast.Name):
                visible[written.id] = base
        for part in node.body:  # as in `gain = gain`, within a function that makes classes
            if isinstance(part, ast.Assign) and isinstance(part.value, ast.Name):
                visible.setdefault(part.value.id, vars(thing).get(ast.unparse(part.targets[0])))
    for function in functions:
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            with suppress(ValueError):  # a variable that has no value yet
                visible[name] = cell.cell_contents
    return visible


def _behaviour(thing: Any) -> dict[str, Any]:
    """Methods that a decorator generated have no source to differ from."""
    codes: list[tuple[CodeType, Any]] = [(f.__code__, f.__defaults__) for f in functions_of(thing)]
    return {
        code.co_name: (steps(code), [d for d in defaults or () if isinstance(d, int | float)])
        for code, defaults in codes
        if not code.co_qualname.startswith("__create_fn__")
    }


def _importable(module: ModuleType) -> bool:
    return module.__name__ != "__main__" and getattr(module, "__spec__", None) is not None


def _installed(module: ModuleType) -> bool:
    file = getattr(module, "__file__", None)
    return not file or module.__name__.startswith("etcon.") or file.startswith(_libraries())


@cache
def _libraries() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return (*folders, *(entry for entry in sys.path if entry.endswith("-packages")))
