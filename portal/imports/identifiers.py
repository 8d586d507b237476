"""Finding the records that a file names, and saying so when a spreadsheet has damaged a name."""

import re
from collections.abc import Iterable
from typing import TypeVar

from django.db import models

from portal.db.bulk import where_in
from portal.imports.problems import Report, quoted
from portal.imports.sheet import Row, Sheet
from portal.imports.shelf import scratch_table

M = TypeVar("M", bound=models.Model)
_DIGITS = re.compile(r"0*(\d+?)(\.0+)?")


def stripped(identifier: str) -> str:
    """What is left once a spreadsheet has taken it for a number, or someone has retyped it in another case."""
    return digits[1] if (digits := _DIGITS.fullmatch(identifier)) else identifier.casefold()


class _Spellings:
    """Stored identifiers by their stripped form. They are kept on disk, since there may be millions."""

    def __init__(self, stored: Iterable[str]) -> None:
        self._database = scratch_table(self, "stripped TEXT, identifier TEXT")
        names = stored.iterator() if isinstance(stored, models.QuerySet) else stored
        self._database.executemany("INSERT INTO scratch VALUES (?, ?)", ((stripped(name), name) for name in names))
        self._database.execute("CREATE INDEX by_stripped ON scratch (stripped, identifier)")

    def like(self, name: str) -> list[str]:
        found = self._database.execute("SELECT identifier FROM scratch WHERE stripped = ?", [stripped(name)])
        return [identifier for (identifier,) in found]


def _hint(written: str, stored: str) -> str:
    if written.casefold() == stored.casefold():
        return f"{quoted(stored)} is stored, and letter case counts."
    return f"{quoted(stored)} is stored: a spreadsheet may have dropped leading zeros. Format the column as text."


def find(
    records: models.QuerySet[M], names: Iterable[str], report: Report | None = None
) -> tuple[dict[str, M], dict[str, str]]:
    """The records with these numbers, and why each of the other numbers names none. `report` is their file's."""
    names = set(names)
    found = {record.number: record for record in where_in(records, "number", names)}  # type: ignore[attr-defined]
    if not (unknown := names - set(found)):
        return found, {}
    noun = records.model._meta.verbose_name
    stored = (report or Report()).kept(records.model, lambda: _Spellings(records.values_list("number", flat=True)))
    causes = {}
    for name in unknown:
        hint = _hint(name, alike[0]) if (alike := stored.like(name)) else "Import it first."
        causes[name] = f"there is no {noun} {quoted(name)}. {hint}"
    return found, causes


def look_up(sheet: Sheet, rows: list[Row], column: str, records: type[M] | models.QuerySet[M]) -> dict[str, M]:
    """The records that a column names. A row that names an unknown one is reported and leaves `rows`."""
    queryset = records if isinstance(records, models.QuerySet) else records._default_manager.all()
    found, causes = find(queryset, (row[column] for row in rows if row.get(column)), sheet.report)
    for row in rows:
        if cause := causes.get(row.get(column) or ""):
            sheet.problem(row.line, column, cause)
    rows[:] = [row for row in rows if row.get(column) not in causes]
    return found


def refuse_lookalikes(sheet: Sheet, rows: list[Row], column: str, stored: Iterable[str]) -> None:
    """Refuse a new record that is a stored one less its zeros or in another case: it would be paid twice."""
    spellings = sheet.report.kept(("stored", column), lambda: _Spellings(stored))
    listed = {row[column] for row in rows}
    for row in rows:
        alike = spellings.like(row[column])
        # A file that has both spellings means two records.
        if row[column] not in alike and (twin := next((name for name in alike if name not in listed), None)):
            cause = f"{quoted(row[column])} is new, but {_hint(row[column], twin)} If they differ, list both here."
            sheet.problem(row.line, column, cause)
