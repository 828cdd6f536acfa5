"""Finds the text that defined a function or a class, in a script or in a notebook's cell."""

import ast
import dis
import inspect
import linecache
import sys
import textwrap
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any, NamedTuple


class NotCarriedError(Exception):
    """Holds a clause that says what another process would lack."""


class Definition(NamedTuple):
    text: str
    node: ast.FunctionDef | ast.ClassDef | ast.Lambda


def functions_of(thing: Any) -> Iterator[FunctionType]:
    """A function itself, or those that a class defines, from under their decorators."""
    for member in vars(thing).values() if isinstance(thing, type) else [thing]:
        inner = getattr(member, "fget", None) or getattr(member, "func", member)
        if isinstance(inner := inspect.unwrap(inner), FunctionType):
            yield inner


def definition(thing: Any) -> Definition:
    found = _class(thing) if isinstance(thing, type) else _function(next(functions_of(thing)))
    if found is None:
        raise NotCarriedError(
            f"Python has not kept the source of {thing.__name__}, as happens at its own prompt"
        )
    source, node = found
    if isinstance(node, ast.Lambda):
        return Definition(f"({ast.get_source_segment(source, node)})", node)
    first = min(each.lineno for each in (node, *node.decorator_list))
    text = textwrap.dedent("\n".join(source.split("\n")[first - 1 : node.end_lineno]))
    try:
        intact = ast.dump(ast.parse(text).body[0]) == ast.dump(node)
    except SyntaxError:
        intact = False
    # Moving lines to the left also changes any string that spans them.
    return Definition(text if intact else ast.unparse(node), node)


def steps(code: CodeType) -> list[Any]:
    """What a function computes with, less all that depends on where it was compiled."""
    found: list[Any] = []
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            found += steps(step.argval)
        elif step.opname in ("BINARY_OP", "COMPARE_OP", "UNARY_NEGATIVE"):
            found.append(step.argrepr)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD", "LOAD_GLOBAL", "LOAD_DEREF"):
            found.append(step.argval)
        elif step.opname.startswith("LOAD_FAST") and "CLEAR" not in step.opname:
            found += step.argval if isinstance(step.argval, tuple) else [step.argval]
        elif step.opname in ("LOAD_CONST", "LOAD_SMALL_INT", "RETURN_CONST"):
            found.append(repr(step.argval))
    return found


def _parsed(filename: str) -> tuple[str, list[ast.AST]]:
    """Notebooks put their cells into `linecache`."""
    linecache.checkcache(filename)
    source = "".join(linecache.getlines(filename))
    if not source and filename == "<string>" and "-c" in sys.orig_argv[:-1]:
        source = sys.orig_argv[sys.orig_argv.index("-c") + 1]
    try:
        return source, list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return source, []


def _function(function: FunctionType) -> tuple[str, ast.FunctionDef | ast.Lambda] | None:
    code = function.__code__
    source, nodes = _parsed(code.co_filename)
    for node in reversed(nodes):  # the innermost first
        if isinstance(node, ast.Lambda):
            if code.co_name == "<lambda>" and _holds(node, code):
                return source, node
        elif isinstance(node, ast.FunctionDef) and node.name == code.co_name:
            first = min([node.lineno, *(each.lineno for each in node.decorator_list)])
            if first == code.co_firstlineno:
                return source, node
    return None


def _holds(node: ast.Lambda, code: CodeType) -> bool:
    """A line may have several lambdas."""
    begin, end = (node.lineno, node.col_offset), (node.end_lineno or 0, node.end_col_offset or 0)
    places = [(line or 0, at or 0) for line, _, at, until in code.co_positions() if until]
    return node.lineno == code.co_firstlineno and all(begin <= place < end for place in places)


def written_methods(kind: type) -> list[CodeType]:
    """Those in the class's own text, and not those that a decorator or a base class generated."""
    inside = f"{kind.__qualname__}."
    return [f.__code__ for f in functions_of(kind) if f.__code__.co_qualname.startswith(inside)]


def _class(kind: type) -> tuple[str, ast.ClassDef] | None:
    """`inspect` cannot find a class of a notebook, but its methods know their cell."""
    codes = written_methods(kind)
    if not codes:  # then it has only values, which the caller adds
        source = (
            f"class {kind.__name__}({', '.join(b.__name__ for b in kind.__bases__)}):\n    pass"
        )
        node = ast.parse(source).body[0]
        assert isinstance(node, ast.ClassDef)
        return source, node
    source, nodes = _parsed(codes[0].co_filename)
    for found in reversed([each for each in nodes if isinstance(each, ast.ClassDef)]):
        around = found.lineno <= codes[0].co_firstlineno <= (found.end_lineno or 0)
        if around and found.name == kind.__name__:
            return source, found
    return None
