"""Many runs at once: sweeps, comparisons of laws, limits, and the paper's figures."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from etcon.analysis.audit.summary import Audit, audit
from etcon.scenarios.scenario import Scenario

# Runs a scenario into a folder: the simulator, or the launcher.
Driver = Callable[[Scenario, Path], Path]


def audited(driver: Driver, scenario: Scenario, keep_in: Path | None = None) -> Audit:
    if keep_in:
        result = audit(driver(scenario, keep_in))
        result.save()
        return result
    with TemporaryDirectory() as folder:
        return audit(driver(scenario, Path(folder)))
