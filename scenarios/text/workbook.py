"""Spreadsheets (.xlsx, .xls and .ods), each sheet as the text of a table."""

import io
import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

from etcon.errors import InputError
from etcon.scenarios import limits
from etcon.scenarios.text.files import check_bytes
from etcon.scenarios.text.messages import Remarks, did_you_mean, quoted, some
from etcon.scenarios.text.table import Table, fold, read_table

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# In .xls, the record of an error and of a formula that gave one.
_XLS_ERROR = re.compile(rb"(?s)\x05\x02\x08\0.{7}\x01|\x06\0.{8}\x02\0.\0\0\0\xff\xff")


def is_workbook(data: bytes) -> bool:
    if data.startswith(_COMPOUND):
        return any(name.encode("utf-16-le") in data for name in ("Workbook", "Book"))
    marks = (b"xl/workbook.xml", b"opendocument.spreadsheet")
    return data.startswith(_ZIP) and (any(mark in data for mark in marks) or _is_ods(data))


def read_sheets(where: str, data: bytes, remarks: Remarks) -> dict[str, str]:
    """The sheets that hold anything, as text with tabs."""
    if data.startswith(_ZIP):
        check_bytes(where, sum(member.file_size for member in _members(data)))
    elif _XLS_ERROR.search(data):
        remarks.warnings.append(
            f"{where}: some cell holds an error such as #DIV/0!, which reads as blank in .xls. "
            "Correct it, or save the workbook as .xlsx to learn where it is."
        )
    bounds = (limits.WORKBOOK_MEMORY, limits.VALUES, limits.FILE_BYTES)
    command = [sys.executable, "-P", str(Path(__file__).with_name("sheet_reader.py"))]
    remedy = "Delete what lies outside the table, or save the sheet as CSV."
    try:
        done = subprocess.run(
            [*command, *map(str, bounds)],
            input=data,
            capture_output=True,
            timeout=limits.WORKBOOK_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"{where}: reading it took over the limit of {limits.WORKBOOK_SECONDS} s. {remedy}"
        ) from None
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if done.returncode < 0 or re.search("MemoryError|limit exceeded", reason):
            raise InputError(
                f"{where}: its sheets are over the limit of {limits.VALUES:,} cells, blank ones "
                f"included, or of {limits.WORKBOOK_MEMORY // 2**30} GiB of memory. {remedy}"
            )
        raise InputError(
            f"{where} is not a readable workbook ({quoted(reason, 150)}). Save it again without a "
            "password, or save the sheet as CSV."
        )
    sheets: dict[str, str] = json.loads(done.stdout)
    if not sheets:
        raise InputError(f"{where}: every sheet is empty. Check that it is the file you meant.")
    return sheets


def named_sheet(where: str, sheets: dict[str, str], wanted: str, key: str) -> str:
    name = wanted if wanted in sheets else {fold(name): name for name in sheets}.get(fold(wanted))
    if name is None:
        raise InputError(
            f"{where}: {key} is {quoted(wanted)}, but the sheets that hold anything are "
            f"{some([quoted(name) for name in sheets], 12)}.{did_you_mean(wanted, sheets)}"
        )
    return name


def sheet_table(where: str, text: str, remarks: Remarks, comment_marks: str = "#%") -> Table:
    # A single column may be a pasted CSV file, with its own delimiter.
    return read_table(where, text, remarks, comment_marks, "\t" if "\t" in text else None)


def _members(data: bytes) -> list[zipfile.ZipInfo]:
    try:
        return zipfile.ZipFile(io.BytesIO(data)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError):
        return []  # the reader will say what is wrong


def _is_ods(data: bytes) -> bool:
    return {"mimetype", "content.xml"} <= {member.filename for member in _members(data)}
