"""Taking a file in. Commands and pages both come through here."""

import csv
import hashlib
import io
import uuid
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from pathlib import PurePath
from typing import Any

from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone
from django.utils.text import slugify

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.db.locks import lock
from portal.errors import Refusal
from portal.imports.kinds import KINDS, Kind, Load
from portal.imports.models import Import
from portal.imports.problems import BadFile
from portal.imports.sheet import Sheet
from portal.imports.table import refuse_oversize
from portal.jobs.queue import task

Status = Import.Status
# Held by whatever checks and writes the records that imports also write.
IMPORT_LOCK = "imports"


def import_file(
    kind: Kind, file: File[bytes], options: dict[str, Any], *, by: User | None = None, dry_run: bool = False
) -> Import:
    """Check and store a file now. The result says what happened; a dry run leaves no trace."""
    record = _describe(kind, file, options, by)
    data = file.read()
    if not dry_run:
        _keep(record, file)
    _take(record, data, store=not dry_run)
    if not dry_run and record.status == Status.REFUSED:
        record.save()
    return record


def enter(
    kind: Kind,
    name: str,
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
    *,
    by: User | None,
    trial: bool = False,
) -> Import:
    """Store data that a page made as a file, so that it has a source. The caller of a `trial` rolls it back."""
    csv.writer(text := io.StringIO()).writerows([columns, *rows])
    file = ContentFile(data := text.getvalue().encode(), name=f"{slugify(name)}.csv")
    record = _describe(kind, file, {"decimal_mark": "point"}, by)
    if not trial:
        _keep(record, file)
    _take(record, data, store=True)
    if record.status != Status.IMPORTED:
        raise Refusal(f"It cannot be stored: {record.problems[0][2]}")
    return record


def upload(kind: Kind, files: Sequence[File[bytes]], options: dict[str, Any], *, by: User) -> uuid.UUID:
    """Keep the files and have a worker check them. Nothing is imported until `confirm`."""
    batch, records = uuid.uuid4(), []
    for file in sorted(files, key=lambda file: kind.file_order(file.name or "")):
        records.append(_describe(kind, file, options, by))
        records[-1].batch = batch
        _keep(records[-1], file)
    with transaction.atomic():
        Import.objects.bulk_create(records)
        work_through.enqueue(batch=str(batch), status=Status.CHECKING)
    return batch


@transaction.atomic
def confirm(batch: uuid.UUID, *, by: User) -> None:
    if Import.objects.filter(batch=batch, status=Status.CHECKING).exists():
        raise Refusal("These files are still being checked.")
    if Import.objects.filter(batch=batch, status=Status.READY).update(status=Status.IMPORTING, created_by=by):
        work_through.enqueue(batch=str(batch), status=Status.IMPORTING)


def discard(batch: uuid.UUID) -> None:
    Import.objects.filter(batch=batch, status=Status.READY).update(status=Status.DISCARDED)


def _give_up(message: str, batch: str, status: str) -> None:
    stuck = Import.objects.filter(batch=batch, status=status)
    stuck.update(status=Status.REFUSED, problems=[(0, "", message)], problem_count=1)


@task("imports.work_through", gave_up=_give_up)
def work_through(batch: str, status: str) -> None:
    """Check or import a batch's files in order."""
    for record in Import.objects.filter(batch=batch, status=status).order_by("id"):
        with default_storage.open(record.stored_name) as file:
            _take(record, file.read(), store=status == Status.IMPORTING)
        if record.status in (Status.READY, Status.REFUSED):
            with transaction.atomic():
                if _still(record, status):
                    record.save()


def _still(record: Import, status: str) -> bool:
    return Import.objects.select_for_update().filter(pk=record.pk, status=status).exists()


def _describe(kind: Kind, file: File[bytes], options: dict[str, Any], by: User | None) -> Import:
    refuse_oversize(file.size)
    digest = hashlib.sha256()
    for chunk in file.chunks(2**22):
        digest.update(chunk)
    file.seek(0)
    return Import(
        kind=kind.name,
        filename=PurePath(file.name or "file").name[-255:],
        size=file.size,
        sha256=digest.hexdigest(),
        options={name: value for name, value in options.items() if value},
        status=Status.CHECKING,
        created_by=by,
    )


def _keep(record: Import, file: File[bytes]) -> None:
    name = record.stored_name
    if default_storage.exists(name):
        if default_storage.size(name) == record.size:
            return
        default_storage.delete(name)  # A copy that was cut short.
    default_storage.save(name, file)


def _take(record: Import, data: bytes, *, store: bool) -> None:
    """Load the file in one transaction, which is kept only if `store` is set and nothing is wrong."""
    kind, load, saved, status = KINDS[record.kind], Load(record), record.pk, record.status
    sheet = None
    try:
        sheet = Sheet(data, kind.columns, record.options.get("decimal_mark"), kind.unused)
        record.rows, record.first_rows = len(sheet), sheet.first_rows(8)
        with transaction.atomic():
            lock(IMPORT_LOCK)
            if saved and not _still(record, status):
                return
            record.save()
            if len(sheet):
                kind.load(sheet, load)
                sheet.check()
            record.added, record.replaced, record.unchanged = load.added, load.replaced, load.unchanged
            record.notes = [*sheet.notes, *load.notes] if len(sheet) else ["The file has a header and no rows."]
            record.status = Status.IMPORTED if store else Status.READY
            if store:
                record.imported_at = timezone.now()
                record.save()
                audit.record(record.created_by, f"Imported {kind.title.lower()}", record)
            else:
                transaction.set_rollback(True)
    except BadFile as bad:
        record.status, record.notes = Status.REFUSED, sheet.notes if sheet else []
        record.added = record.replaced = record.unchanged = None
        record.problems, record.problem_count = [astuple(problem) for problem in bad.problems], bad.count
    if record.status != Status.IMPORTED:
        record.pk = saved
