"""The `enrollments` file: the shared columns, then each family's own."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
from django.db import models
from django.utils import timezone

from portal import changes
from portal.accounts.models import Account, Meter
from portal.calendar import Month
from portal.db.bulk import where_in
from portal.imports import cells, exports, kinds
from portal.imports.exports import Export
from portal.imports.identifiers import look_up, refuse_lookalikes
from portal.imports.kinds import Kind, Load
from portal.imports.models import Replacement
from portal.imports.sheet import Column, Row, Sheet
from portal.imports.storing import assign
from portal.money import trimmed
from programs.enrollment.claims import claim_meters
from programs.enrollment.families import BY_PROGRAM, FAMILIES, Family
from programs.enrollment.models import Enrollment

SHARED = ("account_id", "program", "start", "end")


def shared_columns() -> list[Column]:
    return [
        Column("enrollment", cells.Identifier(), "Your number for the contract.", "SOL-1001", required=True),
        Column("account", cells.Identifier(), "An account already imported.", "00001001", required=True),
        Column("program", cells.Choice(list(BY_PROGRAM)), "", "solar-small", required=True),
        Column("start", cells.Day(), "Its first active day.", "2020-06-01", required=True),
        Column("end", cells.Day(), "Its last active day, if it has one."),
    ]


def all_columns() -> list[Column]:
    """Where families share a column, the first one's wording serves."""
    columns: dict[str, Column] = {}
    for column in (*shared_columns(), *(column for family in FAMILIES for column in family.columns)):
        columns.setdefault(column.name, column)
    return list(columns.values())


@dataclass
class Draft:
    """A row applied to copies of what is stored, so that it can be checked before anything changes."""

    row: Row
    enrollment: Enrollment
    terms: Any
    stored: Enrollment | None
    stored_terms: Any


def load_enrollments(sheet: Sheet, load: Load) -> None:
    rows = sheet.distinct_rows(_read_rows(sheet), "enrollment")
    refuse_lookalikes(sheet, rows, "enrollment", Enrollment.objects.values_list("number", flat=True))
    accounts = look_up(sheet, rows, "account", Account)
    stored = {e.number: e for e in where_in(Enrollment.objects.all(), "number", (row["enrollment"] for row in rows))}
    drafts: list[Draft] = []
    for family in FAMILIES:
        drafts += _drafts(sheet, family, [row for row in rows if row["program"] in family.programs], accounts, stored)
    sheet.check()
    saved = _save(load, drafts)
    lines = {draft.enrollment.number: draft.row.line for draft in drafts}
    for enrollment, cause in claim_meters(saved):
        sheet.problem(lines[enrollment.number], "meter", cause)


def _read_rows(sheet: Sheet) -> list[Row]:
    shared = sheet.rows(shared_columns())
    rows = []
    for family in FAMILIES:
        own = {row.index: row for row in shared if row["program"] in family.programs}
        among = np.array(list(own), np.int64)
        for row in sheet.rows(family.columns, among):
            row.update(own[row.index])
            rows.append(row)
        for name in sorted(set(sheet.columns) - {column.name for column in (*shared_columns(), *family.columns)}):
            filled = (row for row in own.values() if sheet.text(name, row.index)) if sheet.has(name) else iter(())
            if stray := next(filled, None):
                sheet.warn(stray.line, f"{stray['program']} does not use the column {name}, so it was ignored.")
    return sorted(rows, key=lambda row: row.line)


def _drafts(
    sheet: Sheet, family: Family, rows: list[Row], accounts: dict[str, Account], stored: dict[str, Enrollment]
) -> Iterator[Draft]:
    if not rows:
        return
    fields: dict[str, Any] = {column.name: family.terms._meta.get_field(column.name) for column in family.columns}
    named = {name: look_up(sheet, rows, name, f.related_model) for name, f in fields.items() if f.is_relation}
    ids = [enrollment.pk for enrollment in stored.values()]
    old_terms: dict[int, Any] = {t.pk: t for t in where_in(family.terms._default_manager.all(), "pk", ids)}
    check = family.checker(timezone.localdate())
    for row in rows:
        old = stored.get(row["enrollment"])
        if old and old.family is not family:
            sheet.problem(row.line, "program", f"{old} is stored as {old.program}. End it, and add a new enrollment.")
            continue
        enrollment = copy.copy(old) if old else Enrollment(number=row["enrollment"])
        enrollment.account, enrollment.program, enrollment.start = (
            accounts[row["account"]],
            row["program"],
            row["start"],
        )
        enrollment.end = row.get("end", enrollment.end)
        terms = copy.copy(old_terms[old.pk]) if old else family.terms()
        for name in fields.keys() & row.keys():
            value = row[name] if name not in named else named[name].get(row[name])
            setattr(terms, name, fields[name].get_default() if value is None else value)
        if enrollment.end and enrollment.end < enrollment.start:
            sheet.problem(row.line, "end", f"{enrollment.end} is before the start, {enrollment.start}.")
        if old and old.ended_here and enrollment.active.stop > old.active.stop:
            cause = f"{old} was ended in the portal, on {old.end}. Give that day, or change it there."
            sheet.problem(row.line, "end", cause)
        check(enrollment, terms, partial(sheet.problem, row.line))
        _warn_of_foreign_meters(
            sheet, row, enrollment, [records.get(row.get(name, "")) for name, records in named.items()]
        )
        yield Draft(row, enrollment, terms, old, old_terms[old.pk] if old else None)


def _warn_of_foreign_meters(sheet: Sheet, row: Row, enrollment: Enrollment, named: list[Any]) -> None:
    """No refusal: a meter may have moved to the next holder of the premises."""
    parties = {enrollment.account_id, *(record.pk for record in named if isinstance(record, Account))}
    for meter in named:
        if isinstance(meter, Meter) and meter.account_id not in parties and not enrollment.end:
            sheet.warn(
                row.line, f"meter {meter.number} is not on account {row['account']}. Check that it is the right one."
            )


def _save(load: Load, drafts: list[Draft]) -> list[tuple[Enrollment, Any]]:
    new = [draft for draft in drafts if not draft.stored]
    Enrollment.objects.bulk_create([draft.enrollment for draft in new], batch_size=1000)
    for draft in new:
        draft.terms.enrollment = draft.enrollment
    for family in FAMILIES:
        own = [draft.terms for draft in new if draft.enrollment.family is family]
        family.terms._default_manager.bulk_create(own, batch_size=1000)
    saved, marks = list(new), [(draft.enrollment.pk, Month.of(draft.enrollment.start)) for draft in new]
    left = []
    for draft in drafts:
        if not draft.stored:
            continue
        since, name = Month.of(min(draft.stored.start, draft.enrollment.start)), draft.stored.number
        if draft.stored.account_id != draft.enrollment.account_id:
            # The account that loses it is no longer found through it.
            left.append((draft.stored.account_id, since))
        own_fields = [field.attname for field in draft.terms._meta.concrete_fields]
        replaced = assign(load, draft.stored, name, {field: getattr(draft.enrollment, field) for field in SHARED})
        replaced += assign(load, draft.stored_terms, name, {field: getattr(draft.terms, field) for field in own_fields})
        if replaced:
            draft.enrollment.save()
            draft.terms.save()
            Replacement.objects.bulk_create(replaced)
            saved.append(draft)
            marks.append((draft.enrollment.pk, since))
    load.added, load.replaced, load.unchanged = len(new), len(saved) - len(new), len(drafts) - len(saved)
    changes.mark_from(changes.ENROLLMENT, marks)
    changes.mark_from(changes.ACCOUNT, left)
    return [(draft.enrollment, draft.terms) for draft in saved]


def enrollment_rows() -> Iterator[list[Any]]:
    names = [column.name for column in all_columns()]
    for family in FAMILIES:
        paths = {name: f"enrollment__{name}" for name in ("program", "start", "end")}
        paths |= {"enrollment": "enrollment__number", "account": "enrollment__account__number"}
        for column in family.columns:
            related = isinstance(family.terms._meta.get_field(column.name), models.ForeignKey)
            paths[column.name] = f"{column.name}__number" if related else column.name
        for values in (
            family.terms._default_manager.order_by("enrollment__number").values_list(*paths.values()).iterator()
        ):
            row = {name: trimmed(v, 9) if isinstance(v, Decimal) else v for name, v in zip(paths, values, strict=True)}
            yield [row.get(name) for name in names]


def register_files() -> None:
    """Call again as each family is added: the file's columns grow with them."""
    kind = Kind("enrollments", "Enrollments", "Contracts already in force.", all_columns(), load_enrollments, order=30)
    kinds.add(kind)
    exports.add(Export("enrollments", "Enrollments", kind.column_names, enrollment_rows))
