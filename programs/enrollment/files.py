"""The `enrollments` file: the shared columns, then each family's own."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from django.db import models
from django.db.models import Exists, OuterRef
from django.utils import timezone

from portal import changes
from portal.accounts.models import Account, Meter
from portal.calendar import Month
from portal.db.bulk import batched, insert_rows, where_in
from portal.imports import cells, exports, kinds
from portal.imports.batches import Batches, over_batches
from portal.imports.exports import Export
from portal.imports.identifiers import look_up, refuse_lookalikes
from portal.imports.kinds import Kind, Load
from portal.imports.models import Replacement
from portal.imports.problems import Report
from portal.imports.sheet import Column, Row, Sheet
from portal.imports.shelf import Shelved
from portal.imports.storing import assign, insert
from portal.money import trimmed
from programs.enrollment.claims import claim_meters
from programs.enrollment.families import BY_PROGRAM, FAMILIES, Family
from programs.enrollment.link_files import FOLLOWS, Link, make_links
from programs.enrollment.models import Enrollment, MeterClaim

SHARED = ("account_id", "program", "start", "end")
MARKED_TOGETHER = 20_000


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
    for column in (*shared_columns(), *(column for family in FAMILIES for column in family.columns), FOLLOWS):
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

    def __post_init__(self) -> None:
        self.since = Month.of(min(self.enrollment.start, (self.stored or self.enrollment).start))
        self.followed = self.stored.follows.number if self.stored and self.stored.follows else None
        self.relinked = self.row.get("follows", self.followed) != self.followed


class Saved(NamedTuple):
    """An enrollment that the file added or changed, and the first month that this bears on."""

    line: int
    pk: int
    since: Month


def _read_rows(sheet: Sheet) -> list[Row]:
    common = [*shared_columns(), FOLLOWS]
    shared = sheet.rows(common)
    rows = []
    for family in FAMILIES:
        own = {row.index: row for row in shared if row["program"] in family.programs}
        among = np.array(list(own), np.int64)
        for row in sheet.rows(family.columns, among):
            row.update(own[row.index])
            rows.append(row)
        for name in sorted(set(sheet.texts) - {column.name for column in (*common, *family.columns)}):
            if len(filled := among[sheet.filled(name)[among]]):
                stray = own[filled[0]]
                sheet.warn_once(stray.line, f"{stray['program']} does not use the column {name}, so it was ignored.")
    return sorted(rows, key=lambda row: row.line)


@over_batches("enrollment", rows=_read_rows)
def load_enrollments(batches: Batches, load: Load) -> None:
    saved: Shelved[Saved] = Shelved()
    links: Shelved[Link] = Shelved()
    batches.each(lambda sheet: _load_batch(sheet, load, saved, links))
    # A later row may end the enrollment that an earlier one follows or shares a meter with.
    for some_links in batched(links):
        make_links(batches.report, some_links)
    for some in batched(saved):
        _refuse_clashes(batches.report, {one.pk: one.line for one in some})
    for some in batched(saved, MARKED_TOGETHER):
        changes.mark_from(changes.ENROLLMENT, ((one.pk, one.since) for one in some))


def _load_batch(sheet: Sheet, load: Load, saved: Shelved[Saved], links: Shelved[Link]) -> None:
    rows = sheet.distinct_rows(_read_rows(sheet) if sheet.read_ahead is None else sheet.read_ahead, "enrollment")
    refuse_lookalikes(sheet, rows, "enrollment", Enrollment.objects.values_list("number", flat=True))
    accounts = look_up(sheet, rows, "account", Account)
    found = where_in(Enrollment.objects.select_related("follows"), "number", (row["enrollment"] for row in rows))
    stored = {enrollment.number: enrollment for enrollment in found}
    drafts: list[Draft] = []
    for family in FAMILIES:
        drafts += _drafts(sheet, family, [row for row in rows if row["program"] in family.programs], accounts, stored)
    sheet.check()
    changed = _save(load, drafts)
    _record_claims(changed)
    saved.extend(Saved(draft.row.line, draft.enrollment.pk, draft.since) for draft in changed)
    links.extend(
        Link(d.row.line, d.enrollment.pk, d.row["follows"]) for d in changed if d.relinked and d.row["follows"]
    )


def _record_claims(drafts: list[Draft]) -> None:
    for ids in batched(draft.enrollment.pk for draft in drafts if draft.stored):
        MeterClaim.objects.filter(enrollment__in=ids).delete()
    claims = [
        (d.enrollment.pk, pk, str(purpose)) for d in drafts for pk, purpose in d.enrollment.family.claims(d.terms)
    ]
    insert_rows(MeterClaim, ["enrollment_id", "meter_id", "purpose"], claims)


def _refuse_clashes(report: Report, lines: dict[int, int]) -> None:
    claims = MeterClaim.objects.filter(enrollment__in=lines)
    rivals = MeterClaim.objects.filter(meter=OuterRef("meter"), purpose=OuterRef("purpose")).exclude(pk=OuterRef("pk"))
    contested = list(claims.filter(Exists(rivals)).values_list("enrollment", flat=True))
    for family in FAMILIES if contested else ():
        terms: Any = family.terms._default_manager.filter(enrollment__in=set(contested)).select_related("enrollment")
        for enrollment, cause in claim_meters([(one.enrollment, one) for one in terms]):
            report.problem(lines[enrollment.pk], "meter", cause)


def _drafts(
    sheet: Sheet, family: Family, rows: list[Row], accounts: dict[str, Account], stored: dict[str, Enrollment]
) -> Iterator[Draft]:
    if not rows:
        return
    fields: dict[str, Any] = {column.name: family.terms._meta.get_field(column.name) for column in family.columns}
    named = {name: look_up(sheet, rows, name, f.related_model) for name, f in fields.items() if f.is_relation}
    ids = [enrollment.pk for enrollment in stored.values() if enrollment.family is family]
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
        draft = Draft(row, enrollment, terms, old, old_terms[old.pk] if old else None)
        if old and old.follows and old.follows.ended_here and draft.relinked:
            sheet.problem(row.line, "follows", f"{old} took over from {old.follows} in the portal. Give that number.")
        # A new link is made once every row is stored. The family's check asks only whether there is one.
        kept_link = None if draft.relinked else enrollment.follows_id
        enrollment.follows_id = -1 if row.get("follows") else kept_link
        check(enrollment, terms, partial(sheet.problem, row.line))
        enrollment.follows_id = kept_link
        _warn_of_foreign_meters(
            sheet, row, enrollment, [records.get(row.get(name, "")) for name, records in named.items()]
        )
        yield draft


def _warn_of_foreign_meters(sheet: Sheet, row: Row, enrollment: Enrollment, named: list[Any]) -> None:
    """No refusal: a meter may have moved to the next holder of the premises."""
    parties = {enrollment.account_id, *(record.pk for record in named if isinstance(record, Account))}
    for meter in named:
        if isinstance(meter, Meter) and meter.account_id not in parties and not enrollment.end:
            sheet.warn(
                row.line, f"meter {meter.number} is not on account {row['account']}. Check that it is the right one."
            )


def _save(load: Load, drafts: list[Draft]) -> list[Draft]:
    """Returns those that were added or changed."""
    new = [draft for draft in drafts if not draft.stored]
    insert(Enrollment, [draft.enrollment for draft in new])
    numbers = (draft.enrollment.number for draft in new)
    keys = dict(where_in(Enrollment.objects.values_list("number", "pk"), "number", numbers))
    for draft in new:
        draft.terms.enrollment_id = draft.enrollment.pk = keys[draft.enrollment.number]
    for family, own in groupby(new, lambda draft: draft.enrollment.family):
        insert(family.terms, [draft.terms for draft in own])
    changed, left, replacements = [], [], []
    for draft in drafts:
        if not draft.stored:
            continue
        name = draft.stored.number
        if draft.stored.account_id != draft.enrollment.account_id:
            # The account that loses it is no longer found through it.
            left.append((draft.stored.account_id, draft.since))
        own_fields = [field.attname for field in draft.terms._meta.concrete_fields]
        replaced = assign(load, draft.stored, name, {field: getattr(draft.enrollment, field) for field in SHARED})
        if draft.relinked:
            link = {"old": draft.followed, "new": draft.row["follows"]}
            replaced.append(Replacement(source=load.source, record=name, field="follows", **link))
        retermed = assign(load, draft.stored_terms, name, {field: getattr(draft.terms, field) for field in own_fields})
        for record, differences in ((draft.enrollment, replaced), (draft.terms, retermed)):
            if differences:
                record.save()
        if replaced or retermed:
            replacements += replaced + retermed
            changed.append(draft)
    Replacement.objects.bulk_create(replacements, batch_size=1000)
    load.added += len(new)
    load.replaced += len(changed)
    load.unchanged += len(drafts) - len(new) - len(changed)
    changes.mark_from(changes.ACCOUNT, left)
    return new + changed


def enrollment_rows() -> Iterator[list[Any]]:
    names = [column.name for column in all_columns()]
    for family in FAMILIES:
        paths = {name: f"enrollment__{name}" for name in ("program", "start", "end")}
        paths |= {"enrollment": "enrollment__number", "account": "enrollment__account__number"}
        paths["follows"] = "enrollment__follows__number"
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
