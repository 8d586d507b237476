"""The one reader: any CSV or xlsx file in, a header and columns of trimmed text out."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from portal.imports import workbook
from portal.imports.problems import BadFile, Problem, quoted

MAX_BYTES = 300 * 2**20
MAX_COLUMNS = 500
HEADER_WITHIN_LINES = 50
SEPARATORS = (",", ";", "\t", "|")
WORKBOOK = "xlsx"
_BLANKS = " \t\r\n\u00a0\u202f\u200b\ufeff"
_MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")]
# English and Spanish never have three accented letters in a row, nor what looks like one in UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{3}|[\xc2\xc3][\x80-\xbf]")
_LINE_END = re.compile(rb"\r\n|\r|\n")


@dataclass
class Table:
    header: list[str]
    header_line: int
    columns: list[pa.Array]
    lines: np.ndarray
    separator: str
    notes: list[str] = field(default_factory=list)


def header_key(text: str) -> str:
    """`Delivered (kWh)`, `DELIVERED_KWH` and `delivered kwh` are one name."""
    return re.sub(r"[\W_]+", "", text.casefold())


def refuse_oversize(size: int) -> None:
    if size > MAX_BYTES:
        raise BadFile(f"The file is {size // 2**20} MB, and the limit is {MAX_BYTES // 2**20} MB. Split it.")


def read_table(data: bytes, known: set[str], required: Sequence[str]) -> Table:
    """Read a file whose header is the early line that holds most of the `known` header keys."""
    refuse_oversize(len(data))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadFile("This is an old .xls or password-protected workbook. Save it as plain .xlsx or CSV.")
    if data.startswith(b"\x1f\x8b"):
        raise BadFile("This file is compressed with gzip. Unpack it first.")
    table = _read_workbook(data, known) if data.startswith(b"PK\x03\x04") else _read_text(data, known)
    if table is None:
        wanted = ", ".join(required)
        raise BadFile(f"No header was found in the first {HEADER_WITHIN_LINES} lines. It needs the columns {wanted}.")
    return _tidied(table)


def _score(cells: Iterable[str], known: set[str]) -> int:
    return len({header_key(cell) for cell in cells} & known)


def _read_workbook(data: bytes, known: set[str]) -> Table | None:
    found = []
    for name, rows in workbook.sheets(data):
        scores = [_score(row, known) for row in rows[:HEADER_WITHIN_LINES]]
        if any(scores):
            found.append((max(scores), name, scores.index(max(scores)), rows))
    if not found:
        return None
    best = max(score for score, *_ in found)
    if len(rivals := [name for score, name, *_ in found if score >= min(best, 2)]) > 1:
        raise BadFile(f"The sheets {', '.join(map(quoted, rivals))} all hold such rows. Save one sheet to a file.")
    _, _, at, rows = next(sheet for sheet in found if sheet[0] == best)
    return _from_rows(rows[at], at + 1, enumerate(rows[at + 1 :], at + 2), WORKBOOK)


def _read_text(data: bytes, known: set[str]) -> Table | None:
    data, notes = _as_utf8(data)
    if not data or data.isspace():
        raise BadFile("The file is empty.")
    ends = [match.end() for match in islice(_LINE_END.finditer(data), HEADER_WITHIN_LINES)]
    candidates = []
    for number, (start, end) in enumerate(zip([0, *ends], [*ends, len(data)][:HEADER_WITHIN_LINES], strict=False), 1):
        line = data[start : min(end, start + 50_000)].decode(errors="ignore")
        for separator in SEPARATORS:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            candidates.append((_score(cells, known), cells, number, end, separator))
    score, header, number, end, separator = max(candidates, key=lambda candidate: candidate[0])
    if not score:
        return None
    if len(header) > MAX_COLUMNS:
        raise BadFile(f"The header has {len(header)} columns, and the limit is {MAX_COLUMNS}.")
    body = data[end:]
    table = _parse_regular(body, header, number, separator) or _parse_any(body, header, number, separator)
    table.notes += notes
    return table


def _as_utf8(data: bytes) -> tuple[bytes, list[str]]:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not encoding and b"\0" in data[:4]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    notes = []
    try:
        if encoding:
            data = data.decode(encoding).encode()
        elif not data.isascii():
            try:
                data = data.decode("utf-8-sig").encode()
            except UnicodeDecodeError:
                _refuse_other_code_pages(data)
                data = data.decode("cp1252").encode()
                notes.append("The file is not UTF-8, so it was read as Windows-1252. Check any accented names.")
    except UnicodeError:
        raise BadFile("The file is not readable text. Save it as CSV (UTF-8) or xlsx.") from None
    if b"\0" in data:
        raise BadFile("The file is not readable text. Save it as CSV (UTF-8) or xlsx.")
    return data.rstrip(b"\x1a"), notes


def _refuse_other_code_pages(data: bytes) -> None:
    if found := _NOT_WESTERN.search(data):
        line = len(_LINE_END.findall(data, 0, found.start())) + 1
        cause = "the text is in a mixed or non-Western encoding, so it would be misread. Save the file as CSV (UTF-8)."
        raise BadFile([Problem(line, "", cause)])


def _parse_regular(body: bytes, header: list[str], header_line: int, separator: str) -> Table | None:
    """The fast way, for a file in which every line is one full row and nothing is quoted."""
    if b'"' in body:
        return None
    names = [str(index) for index in range(len(header))]
    try:
        parsed = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    lines = np.arange(header_line + 1, header_line + 1 + parsed.num_rows)
    return Table(header, header_line, [column.combine_chunks() for column in parsed.columns], lines, separator)


def _parse_any(body: bytes, header: list[str], header_line: int, separator: str) -> Table:
    reader = csv.reader(io.StringIO(body.decode(), newline=""), delimiter=separator, skipinitialspace=True)
    rows, line = [], header_line + 1
    try:
        for row in reader:
            rows.append((line, row))
            line = header_line + reader.line_num + 1
    except csv.Error:
        raise BadFile([Problem(line, "", "a cell never ends. Look for a quotation mark with no partner.")]) from None
    if rows:
        last_line, last = rows[-1]
        if body.count(b'"') % 2 and any("\n" in cell or "\r" in cell for cell in last):
            raise BadFile([Problem(last_line, "", "a quotation mark has no partner, so the cell never ends.")])
        if any(last) and len(last) < len(header) and not body.endswith((b"\n", b"\r")):
            raise BadFile([Problem(last_line, "", "the last line stops short. The file may have been cut off.")])
    return _from_rows(header, header_line, rows, separator)


def _from_rows(header: list[str], header_line: int, rows: Iterable[tuple[int, list[str]]], separator: str) -> Table:
    width, lines, kept, problems = len(header), [], [], []
    for line, row in rows:
        if any(cell.strip(_BLANKS) for cell in row[width:]):
            hint = "" if separator == WORKBOOK else " Put quotation marks around a cell that holds the separator."
            problems.append(Problem(line, "", f"the row has {len(row)} cells and the header has {width}.{hint}"))
        lines.append(line)
        kept.append(row + [""] * (width - len(row)))
    if problems:
        raise BadFile(problems)
    columns = [pa.array([row[index] for row in kept], pa.string()) for index in range(width)]
    return Table(header, header_line, columns, np.array(lines, dtype=np.int64), separator)


def _tidied(table: Table) -> Table:
    """Trim every cell, and drop empty rows and repeats of the header."""
    table.header = [name.strip(_BLANKS) for name in table.header]
    table.columns = [pc.utf8_trim(column, _BLANKS) for column in table.columns]
    empty, repeat = np.ones(len(table.lines), bool), np.ones(len(table.lines), bool)
    for name, column in zip(table.header, table.columns, strict=True):
        for mask, text in ((empty, ""), (repeat, name)):
            if mask.any():
                mask &= pc.equal(column, text).to_numpy(zero_copy_only=False)
    if not (keep := ~(empty | repeat)).all():
        table.columns = [column.filter(pa.array(keep)) for column in table.columns]
        table.lines = table.lines[keep]
    return table
