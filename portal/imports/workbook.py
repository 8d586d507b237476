"""An xlsx file's cells, as the text that a clean CSV would hold."""

import warnings
import zipfile
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import IO, Any

from portal.imports import limits
from portal.imports.problems import BadFile


def sheets(stream: IO[bytes]) -> list[tuple[str, list[list[str]]]]:
    import openpyxl

    try:
        with zipfile.ZipFile(stream) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise BadFile("This is a zip file but not an xlsx workbook. Unzip it, or save it as xlsx or CSV.")
            if sum(part.file_size for part in archive.infolist()) > limits.MAX_HELD_BYTES:
                raise BadFile(f"The workbook unpacks to more than {limits.MAX_HELD_BYTES // 2**20} MB. Save it as CSV.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            return [(sheet.title, _rows(sheet)) for sheet in book.worksheets if sheet.sheet_state == "visible"]
    except BadFile:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in the zip and XML readers.
        raise BadFile("The workbook is damaged. Open it in a spreadsheet and save it again.") from error


def _rows(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()
    rows, cells = [], 0
    for row in sheet.iter_rows():
        if (cells := cells + max(1, len(row))) > limits.MAX_CELLS:
            raise BadFile(f"The sheet has more than {limits.MAX_CELLS:,} cells. Save it as CSV.")
        rows.append([_text(cell) for cell in row])
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    if value == datetime(1900, 1, 1):  # noqa: DTZ001  (how a spreadsheet keeps 24:00)
        value = timedelta(days=1)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        # A spreadsheet keeps a time as a fraction of a day, so it can be a hair short of the second.
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if not isinstance(value, int | float):
        return str(value)
    if abs(value) >= 10**15:
        return f"{value:.14E}"  # Only 15 digits survive in a number cell; this form is refused as an identifier.
    text = f"{Decimal(f'{value:.15g}'):f}"
    padding = cell.number_format or ""
    return text.zfill(len(padding)) if set(padding) == {"0"} else text
