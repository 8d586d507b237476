"""The `enrollments` file: the shared columns, then each family's own."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from django.db import models
from django.db.models import Exists, OuterRef

from portal import changes
from portal.accounts.models import Account
from portal.calendar import Month
from portal.db.bulk import batched, insert_rows, where_in
from portal.imports import cells, exports, kinds
from portal.imports.batches import Batches, over_batches
from portal.imports.exports import Export
from portal.imports.identifiers import look_up, refuse_lookalikes
from portal.imports.kinds import Kind, Load
from portal.imports.problems import Report
from portal.imports.sheet import Column, Row, Sheet
from portal.imports.shelf import Shelved
from portal.money import trimmed
from programs.enrollment.claims import claim_meters
from programs.enrollment.draft_files import SHARED as SHARED
from programs.enrollment.draft_files import Draft, drafts_of, save
from programs.enrollment.families import BY_PROGRAM, FAMILIES
from programs.enrollment.link_files import FOLLOWS, Link, make_links
from programs.enrollment.models import Enrollment, MeterClaim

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
        drafts += drafts_of(sheet, family, [row for row in rows if row["program"] in family.programs], accounts, stored)
    sheet.check()
    changed = save(load, drafts)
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
