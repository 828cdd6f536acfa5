"""Figures that put many runs together, at the width of a journal's column."""

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes

Row = dict[str, Any]  # one run, as in a study's CSV file
Panel = Callable[[Axes], None]
