from collections.abc import Iterable, Mapping
from typing import Any

from django.core.files.base import ContentFile

from portal.accounts.models import User
from portal.imports.kinds import KINDS
from portal.imports.models import Import
from portal.imports.operations import import_file


def import_rows(kind: str, name: str, rows: Iterable[Mapping[str, Any]], by: User, **options: str) -> None:
    """The demo's data comes in as files, the way a utility's does."""
    rows = list(rows)
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [columns, *([str(row.get(column, "")) for column in columns] for row in rows)]
    file = ContentFile("".join(",".join(line) + "\n" for line in lines).encode(), name=f"demo-{name}.csv")
    record = import_file(KINDS[kind], file, options, by=by)
    if record.status != Import.Status.IMPORTED:
        raise RuntimeError(f"The demo's {name} file was refused: {record.problems[:3]}")
