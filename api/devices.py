"""`etcon.audit`."""

import os
from collections.abc import Iterable
from typing import Any

from etcon.analysis.devices.intake import take_in
from etcon.loading import scenario as checked
from etcon.result import Result
from etcon.runs import _audited
from etcon.scenarios.text.messages import Remarks

File = str | os.PathLike[str]


def audit(
    scenario: Any,
    logs: File | Iterable[File],
    *,
    out: File | None = None,
    report: bool = True,
    **keys: Any,
) -> Result:
    """Judge your own controller from its device logs: a file, a folder, or several of either.

    `scenario` and `keys` are as for `etcon.scenario`. One agent's log is enough.
    """
    paths = [logs] if isinstance(logs, str | os.PathLike) else logs
    return _audited(take_in(checked(scenario, **keys), paths, out, Remarks()), report)
