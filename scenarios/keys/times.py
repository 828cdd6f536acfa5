"""Times that carry a unit, as in "10 ms"."""

import re
from decimal import Decimal

HOW_TO_WRITE = 'a time (seconds, or with a unit as in "10 ms")'

_UNITS = {
    name: Decimal(seconds)
    for names, seconds in {
        "ns nanosecond": "1e-9",
        "us µs μs microsecond": "1e-6",
        "ms msec millisecond": "1e-3",
        "s sec second": "1",
        "min minute": "60",
        "h hour": "3600",
    }.items()
    for name in names.split()
}
_TIME = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\W\d_]+)")


def parse_time(text: str) -> float | None:
    """The seconds in a number with a unit, or None for any other text."""
    match = _TIME.fullmatch(text.strip()) if len(text) < 100 else None
    if match is None:
        return None
    name = match[2].lower()
    unit = _UNITS.get(name.removesuffix("s") if len(name) > 3 else name)
    # In decimal, so that "70 ms" is the very number that 0.07 is.
    return None if unit is None else float(Decimal(match[1]) * unit)
