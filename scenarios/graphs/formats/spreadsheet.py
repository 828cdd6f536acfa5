"""Workbooks, whose sheets are read as CSV files are."""

import dataclasses
from functools import partial

from etcon.errors import InputError
from etcon.scenarios.graphs.formats.choice import Candidate, read_the_one
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables import delimited, positions
from etcon.scenarios.graphs.formats.tables.headings import end_columns, holds_agents_values
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.text.messages import Remarks, counted, quoted, some
from etcon.scenarios.text.workbook import is_workbook, named_sheet, read_sheets, sheet_table


def recognises(source: Source) -> bool:
    return is_workbook(source.data)


def read(source: Source) -> Graph:
    sheets = read_sheets(source.where, source.data, source.remarks)
    names = list(sheets)
    if (wanted := source.variable()) is not None:
        names = [named_sheet(source.where, sheets, wanted, "graph.variable")]
    elif len(names) > 1:
        kinds = {name: _kind(text) for name, text in sheets.items()}
        order = ("positions",) if source.keys.radius else ("graph", "positions")
        best = next((kind for kind in order if kind in kinds.values()), None)
        names = [name for name in names if best in (None, kinds[name])]
        if others := [quoted(name) for name in sheets if name not in names]:
            source.note(f"passed over the sheets that do not look like the graph: {some(others)}.")
    candidates = [
        Candidate(name, counted(sheets[name].count("\n") + 1, "row"), partial(_read, name, sheets))
        for name in names
    ]
    return read_the_one(source, candidates, "sheets")


def _read(name: str, sheets: dict[str, str], source: Source) -> Graph:
    source = dataclasses.replace(source, where=f"{source.where}, sheet {quoted(name)}")
    return delimited.read_rows(source, sheet_table(source.where, sheets[name], source.remarks))


def _kind(text: str) -> str:
    try:
        table = sheet_table("", text, Remarks())
    except InputError:
        return "notes"
    top = [line.cells for line in table.lines[:6]]
    if positions.has_heading(table):
        return "positions"
    if not any(map(end_columns, top)) and any(map(holds_agents_values, top)):
        return "agents"
    return "graph" if "\t" in text and len(table.lines[-1].cells) + len(top[0]) > 2 else "notes"
