"""What the audit works out about a run, each thing once. Checks and findings read it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from etcon.analysis.audit.causes import explain_misses
from etcon.analysis.audit.checks.registry import CHECKS, NotJudged, Result
from etcon.analysis.audit.drift import drift
from etcon.analysis.audit.outcome import Outcome, judge_outcome
from etcon.analysis.audit.verdict import why_incomplete
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Floats


@dataclass
class Facts:
    run: Run

    @cached_property
    def whole(self) -> bool:
        return why_incomplete(self.run) is None

    @cached_property
    def misses(self) -> list[dict[str, Any]]:
        return explain_misses(self.run)

    @cached_property
    def outcome(self) -> Outcome | None:
        return judge_outcome(self.run)

    @cached_property
    def drift(self) -> dict[str, Floats] | None:
        return drift(self.run)

    @cached_property
    def target_error(self) -> float | None:
        """The largest distance of a running agent from its target."""
        run = self.run
        if run.partial or run.target_positions is None or not run.running.any():
            return None
        errors = (run.final_positions - run.target_positions)[run.running]
        return float(np.linalg.norm(errors, axis=1).max())

    @cached_property
    def shortfalls(self) -> dict[int, float]:
        """For each agent with a plant: the furthest it was from where its commands had sent it."""
        found = {}
        for trace in self.run.traces:
            if trace.row.plant:
                times = np.append(trace.segments["t"], trace.horizon)
                found[trace.row.id] = float(np.linalg.norm(trace.shortfall(times), axis=1).max())
        return found

    @cached_property
    def rested(self) -> list[float]:
        """For how long each agent rested."""
        return [sum(end - start for start, end in trace.rests) for trace in self.run.traces]

    @cached_property
    def checks(self) -> dict[str, Result]:
        results = ((check.name, check.judge(self)) for check in sorted(CHECKS.values()))
        return {name: result for name, result in results if result is not None}

    def failed_by(self, name: str, *, devices: bool) -> list[int]:
        """The devices, or else etcon's own agents, for which this check failed."""
        found = self.checks[name]
        agents = () if isinstance(found, NotJudged) else {each.agent for each in found}
        return [
            t.row.id for t in self.run.traces if t.row.id in agents and bool(t.device) == devices
        ]

    @cached_property
    def failed(self) -> list[str]:
        checks = self.checks.items()
        return [name for name, found in checks if found and not isinstance(found, NotJudged)]
