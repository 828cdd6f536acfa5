"""The functions behind the public names in `etcon`."""

import asyncio
import os
import threading
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from etcon.analysis.audit.summary import audit
from etcon.launcher.capacity import host_warnings
from etcon.launcher.launch import Out, run_locally
from etcon.result import Result
from etcon.scenarios.code.objects import Carrier
from etcon.scenarios.design import real_time_warnings
from etcon.scenarios.keys.python_arguments import dotted_keys, graph_keys
from etcon.scenarios.load import load_scenario
from etcon.scenarios.scenario import Scenario
from etcon.simulator.simulate import simulate as simulate_into


def scenario(source: Any, /, **keys: Any) -> Scenario:
    """Check a scenario and fill in its defaults, or raise `InputError`.

    `source` is a bundled name, a scenario or graph file, a dict of a scenario file's keys, an
    adjacency or Laplacian matrix, a NetworkX graph, or a `Scenario`. `keys` change it: either
    plainly, as in `sigma=0.7` or `loss=0.1`, or by section, as in `timing={"mode": "precise"}`.
    A law, plant or disturbance of your own may be the class or function itself, as in `law=Mine`.
    """
    return _prepare(source, keys, Carrier(), real=False)


def run(source: Any, /, *, out: Out = None, report: bool = True, **keys: Any) -> Result:
    """Run one real process per agent, then audit. `source` and `keys` are as for `scenario`."""
    return _audited(run_locally(_prepare(source, keys, Carrier(), real=True), out), report)


async def run_async(source: Any, /, *, out: Out = None, report: bool = True, **keys: Any) -> Result:
    """`run`, without blocking the event loop. Cancelling stops the agents and keeps their logs."""
    loaded, cancelled = _prepare(source, keys, Carrier(), real=True), threading.Event()

    def work() -> Result:
        folder = run_locally(loaded, out, lambda roster: not cancelled.is_set())
        return _audited(folder, report and not cancelled.is_set())

    return await _in_thread(work, cancelled)


def simulate(source: Any, /, *, out: Out = None, report: bool = False, **keys: Any) -> Result:
    """Run the agents in virtual time, then audit. `source` and `keys` are as for `scenario`."""
    carrier = Carrier(strict=False)
    loaded = _prepare(source, keys, carrier, real=False)
    return _audited(simulate_into(loaded, out, objects=carrier.objects), report)


def load(directory: str | os.PathLike[str]) -> Result:
    """Audit an earlier run from its raw logs. Nothing is written."""
    return Result(audit(directory))


def as_keys(source: Any, keys: Mapping[str, Any], carrier: Carrier) -> tuple[Any, dict[str, Any]]:
    """A caller's arguments as `load_scenario` takes them."""
    changes = dotted_keys(carrier.keys(dotted_keys(keys)))
    if isinstance(source, Scenario):
        document = source.to_document()
        if changes.get("agents.law", source.law) != source.law:
            del document["agents"]["law_options"]  # they were filled in for the other law
        return document, changes
    if isinstance(source, Mapping):
        return carrier.keys(source), changes
    return source if isinstance(source, str | os.PathLike) else {
        "graph": graph_keys(source)
    }, changes


def _prepare(source: Any, keys: Mapping[str, Any], carrier: Carrier, *, real: bool) -> Scenario:
    cautions = []
    if isinstance(source, Scenario) and not keys:
        loaded = source
    else:
        loaded = load_scenario(*as_keys(source, keys, carrier))
        cautions += carrier.warnings + loaded.warnings
    if real:
        cautions += real_time_warnings(loaded) + host_warnings(loaded)
    for caution in cautions:
        warnings.warn(caution, stacklevel=3)
    return loaded


def _audited(folder: Path, report: bool) -> Result:
    audited = audit(folder)
    audited.save()
    result = Result(audited)
    if report:
        result.report()
    return result


async def _in_thread(work: Callable[[], Result], cancelled: threading.Event) -> Result:
    task = asyncio.ensure_future(asyncio.to_thread(work))
    try:
        return await asyncio.shield(task)
    except asyncio.CancelledError:
        cancelled.set()
        with suppress(Exception):
            await task  # so that no agent is alive when the caller goes on
        raise
