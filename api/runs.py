"""Single runs, as a Python caller starts and opens them."""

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
from etcon.loading import prepare
from etcon.result import Result
from etcon.scenarios.code.objects import Carrier
from etcon.scenarios.design import real_time_warnings
from etcon.scenarios.scenario import Scenario
from etcon.simulator.simulate import simulate as simulate_into


def run(source: Any, /, *, out: Out = None, report: bool = True, **keys: Any) -> Result:
    """Run one real process per agent, then audit. `source` and `keys` are as for `scenario`."""
    return _audited(run_locally(_prepare_real(source, keys), out), report)


async def run_async(source: Any, /, *, out: Out = None, report: bool = True, **keys: Any) -> Result:
    """`run`, without blocking the event loop. Cancelling stops the agents and keeps their logs."""
    loaded, cancelled = _prepare_real(source, keys), threading.Event()

    def work() -> Result:
        folder = run_locally(loaded, out, lambda roster: not cancelled.is_set())
        return _audited(folder, report and not cancelled.is_set())

    return await _in_thread(work, cancelled)


def simulate(source: Any, /, *, out: Out = None, report: bool = False, **keys: Any) -> Result:
    """Run the agents in virtual time, then audit. `source` and `keys` are as for `scenario`."""
    carrier = Carrier(strict=False)
    loaded = prepare(source, keys, carrier)
    return _audited(simulate_into(loaded, out, objects=carrier.objects), report)


def load(directory: str | os.PathLike[str]) -> Result:
    """Audit an earlier run from its raw logs. Nothing is written."""
    return Result(audit(directory))


def _prepare_real(source: Any, keys: Mapping[str, Any]) -> Scenario:
    loaded = prepare(source, keys, Carrier(), depth=4)
    for caution in real_time_warnings(loaded) + host_warnings(loaded):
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
