"""The run that the paper's assumptions would give, to lay a real one over."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from etcon.agent.control.plants import BUILT_IN
from etcon.agent.plugins import built_in_laws
from etcon.analysis.audit.summary import Audit
from etcon.analysis.replay.run import Run
from etcon.scenarios.schema import NetworkSection, TimingSection
from etcon.simulator.simulate import simulate

_MOST_EVENTS = 1_000_000


def ideal_run(run: Run) -> Run | None:
    """None if it would be the same run, take too long, or need the user's code."""
    scenario = run.scenario
    ideal = replace(
        scenario, network=NetworkSection(), timing=TimingSection(), faults=[], radio=None
    )
    if (
        scenario.law not in built_in_laws()
        or scenario.plant.kind not in BUILT_IN
        or scenario.disturbance.function
        or (ideal == scenario and not run.real)
        or len(run.sent) + len(run.arrived) > _MOST_EVENTS
        or not run.horizon
    ):
        return None
    with TemporaryDirectory() as folder:
        return Run.load(simulate(replace(ideal, duration=run.horizon), folder))


def report_with_ideal(audit: Audit, save_as: Sequence[str] = ()) -> Path:
    from etcon.analysis.report import write_report

    return write_report(audit, ideal_run(audit.run), save_as)
