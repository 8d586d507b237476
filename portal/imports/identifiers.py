"""Finding the records that a file names, and saying so when a spreadsheet has damaged a name."""

import re
from collections.abc import Iterable
from typing import TypeVar

from django.db import models

from portal.db.bulk import where_in
from portal.imports.problems import quoted
from portal.imports.sheet import Row, Sheet

M = TypeVar("M", bound=models.Model)


def _stripped(identifier: str) -> str:
    return re.sub(r"^0*(\d+?)(\.0+)?$", r"\1", identifier).casefold()


def _hint(written: str, stored: str) -> str:
    if written.casefold() == stored.casefold():
        return f"{quoted(stored)} is stored, and letter case counts."
    return f"{quoted(stored)} is stored: a spreadsheet may have dropped leading zeros. Format the column as text."


def find(records: models.QuerySet[M], names: Iterable[str]) -> tuple[dict[str, M], dict[str, str]]:
    """The records with these numbers, and why each of the other numbers names none."""
    names = set(names)
    found = {record.number: record for record in where_in(records, "number", names)}  # type: ignore[attr-defined]
    if not (unknown := names - set(found)):
        return found, {}
    noun = records.model._meta.verbose_name
    alike = {_stripped(number): number for number in records.values_list("number", flat=True)}
    causes = {}
    for name in unknown:
        stored = alike.get(_stripped(name))
        causes[name] = f"there is no {noun} {quoted(name)}. {_hint(name, stored) if stored else 'Import it first.'}"
    return found, causes


def look_up(sheet: Sheet, rows: list[Row], column: str, records: type[M] | models.QuerySet[M]) -> dict[str, M]:
    """The records that a column names. A row that names an unknown one is reported and leaves `rows`."""
    queryset = records if isinstance(records, models.QuerySet) else records._default_manager.all()
    found, causes = find(queryset, (row[column] for row in rows if row.get(column)))
    for row in rows:
        if cause := causes.get(row.get(column) or ""):
            sheet.problem(row.line, column, cause)
    rows[:] = [row for row in rows if row.get(column) not in causes]
    return found


def refuse_lookalikes(sheet: Sheet, rows: list[Row], column: str, stored: Iterable[str]) -> None:
    """Refuse a new record that is a stored one less its zeros or in another case: it would be paid twice."""
    known = set(stored)
    # A file that has both spellings means two records.
    alike = {_stripped(number): number for number in known - {row[column] for row in rows}}
    for row in rows:
        if row[column] not in known and (twin := alike.get(_stripped(row[column]))):
            cause = f"{quoted(row[column])} is new, but {_hint(row[column], twin)} If they differ, list both here."
            sheet.problem(row.line, column, cause)
