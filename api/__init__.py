"""Event-triggered average consensus on real processes, clocks and sockets.

These names are the whole public API; docs/api.md describes them. The subpackages are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from etcon.agent.control.laws import Law, View
    from etcon.agent.control.plants import Plant
    from etcon.agent.controller import Controller
    from etcon.devices import audit
    from etcon.errors import InputError
    from etcon.loading import scenario
    from etcon.result import Result
    from etcon.runs import load, run, run_async, simulate
    from etcon.scenarios.scenario import Scenario
    from etcon.studies import compare, sweep
    from etcon.study import Study
else:
    # Imported on first use, because every agent process imports this package too.
    _HOMES = {
        "Controller": "agent.controller",
        "InputError": "errors",
        "Law": "agent.control.laws",
        "Plant": "agent.control.plants",
        "Result": "result",
        "Scenario": "scenarios.scenario",
        "Study": "study",
        "View": "agent.control.laws",
        "audit": "devices",
        "compare": "studies",
        "scenario": "loading",
        "sweep": "studies",
    }

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'etcon' has no attribute {name!r}")
        return getattr(import_module(f"etcon.{_HOMES.get(name, 'runs')}"), name)

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "Controller",
    "InputError",
    "Law",
    "Plant",
    "Result",
    "Scenario",
    "Study",
    "View",
    "audit",
    "compare",
    "load",
    "run",
    "run_async",
    "scenario",
    "simulate",
    "sweep",
]
