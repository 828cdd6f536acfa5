"""The checks. Each takes a run and returns its violations, or None if it does not apply."""

from collections.abc import Callable

from etcon.analysis.audit.checks import messages, outcome, timing
from etcon.analysis.audit.checks.violation import Violation
from etcon.analysis.replay.run import Run

Check = Callable[[Run], list[Violation] | None]

# In every summary, with "ok": null where they do not apply.
STANDARD: dict[str, Check] = {
    "detection_delay": timing.detection_delay,
    "clock": timing.clock,
    "miet": timing.miet,
    "rate_limit": timing.rate_limit,
    "delivery": messages.delivery,
    "replay": messages.replay,
}

# In a summary only where they apply.
OCCASIONAL: dict[str, Check] = {
    "zeno": outcome.zeno,
    "bounded": outcome.bounded,
    "spread": outcome.final_spread,
    "average_error": outcome.average_error,
}
