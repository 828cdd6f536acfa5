"""From what a file calls its nodes to numbered agents."""

from collections.abc import Iterable

from etcon.scenarios import limits
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.text.messages import quoted
from etcon.scenarios.text.numerals import parse_number
from etcon.scenarios.text.table import Line, fold


def whole_number(cell: str) -> int | None:
    """A node's number, also where it was saved as 3.0 or 3.000e+00."""
    if cell.isdecimal():
        return int(cell) if len(cell) < 40 else None
    # "1e3" may be a name, as in a hexadecimal address.
    numeric = "." in cell or "," in cell or "e+" in cell.lower()
    value = parse_number(cell.replace(",", ".")) if numeric else None
    return int(value) if value is not None and value.is_integer() and 0 <= value < 1e15 else None


def number_nodes(source: Source, cells: Iterable[str]) -> tuple[list[str], dict[str, int]]:
    """Numbered nodes become agents in the order of their numbers, named ones as they appear."""
    spellings = dict.fromkeys(cells)
    limits.check_size(source.where, agents=len(spellings))
    numbers = {cell: k for cell in spellings if (k := whole_number(cell)) is not None}
    if len(numbers) == len(spellings):
        ranks = {k: agent for agent, k in enumerate(sorted(set(numbers.values())), 1)}
        padded = {k: cell for cell, k in numbers.items() if cell.isdecimal()}
        return [padded.get(k, str(k)) for k in ranks], {c: ranks[k] for c, k in numbers.items()}
    names = list(spellings)
    _warn_of_slips(source, names, numbers)
    return names, {name: agent for agent, name in enumerate(names, 1)}


def read_ends(
    source: Source, lines: list[Line], first: int, second: int
) -> tuple[list[str], list[tuple[int, int]]]:
    """The agents' names, and the two agents of each line."""
    for number, cells in lines:
        if len(cells) <= max(first, second) or not (cells[first] and cells[second]):
            raise source.error(
                f"an edge needs two nodes, but this line has {quoted(' '.join(cells))}. Complete "
                "it, or start it with # to skip it.",
                number,
            )
    names, agent = number_nodes(source, (cells[k] for _, cells in lines for k in (first, second)))
    return names, [(agent[cells[first]], agent[cells[second]]) for _, cells in lines]


def column(lines: list[Line], index: int) -> list[str]:
    return [cells[index] if index < len(cells) else "" for _, cells in lines]


def _warn_of_slips(source: Source, names: list[str], numbers: dict[str, int]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(fold(name), name)) != name:
            source.warn(
                f"{quoted(other)} and {quoted(name)} were read as two nodes. If they are one, "
                "spell them alike."
            )
            break
    if len(numbers) > len(names) / 2:
        odd = next(name for name in names if name not in numbers)
        source.warn(f"most nodes are numbers, but {quoted(odd)} was read as a node too.")
