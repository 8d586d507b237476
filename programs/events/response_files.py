"""The `responses` file."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from portal.db.bulk import where_in
from portal.imports import cells
from portal.imports.batches import in_batches
from portal.imports.clocks import place_one, place_rows
from portal.imports.identifiers import look_up
from portal.imports.kinds import Kind, Load
from portal.imports.sheet import Column, Row, Sheet
from portal.imports.storing import supersede
from portal.money import trimmed
from programs.enrollment.models import Enrollment
from programs.events.dispatch import DISPATCHES
from programs.events.marks import mark_event
from programs.events.models import STANDING, Event, Response
from programs.events.queries import participants
from programs.events.responding import misshapen, outside
from programs.events.values import Answer, Part

KEY = ("event_id", "enrollment_id", "at", "start")


def kind() -> Kind:
    replies = dict.fromkeys(name for dispatch in DISPATCHES.values() for name in dispatch.replies)
    columns = [
        Column("event", cells.Identifier(), "An event already imported.", "T-2024-01", required=True),
        Column("enrollment", cells.Identifier(), "Whose answer it is.", "TH-1001", required=True),
        Column("at", cells.Time(), "When it was given.", "2024-07-16T14:50:00-06:00", required=True),
        Column("start", cells.TimeOnThe(1), "For an answer given hour by hour: when this row's hour begins."),
        Column("response", cells.Choice(replies), "", "opt-out", required=True),
        Column("kw", cells.Number(maximum=10**7), "The load, for a response that has one."),
        Column("price", cells.Number(maximum=100), "$ per kWh, for a response that has a price."),
    ]
    description = "Customers' answers to events. A late one is stored and has no effect."
    return Kind("responses", "Event responses", description, columns, load, order=110)


@in_batches("event", "enrollment")
def load(sheet: Sheet, load: Load) -> None:
    rows = sheet.rows()
    events = look_up(sheet, rows, "event", Event)
    enrollments = look_up(sheet, rows, "enrollment", Enrollment.objects.select_related("account"))
    for row in rows:
        row["at"] = place_one(sheet, row, "at", enrollments[row["enrollment"]].account.clock)
        for name in ("start", "kw", "price"):
            row.setdefault(name, None)
    if hourly := [row for row in rows if row["start"]]:
        series = [((r["event"], r["enrollment"], r["at"]), enrollments[r["enrollment"]].account.clock) for r in hourly]
        place_rows(sheet, hourly, "start", series)
    rows = sheet.distinct_rows(rows, "event", "enrollment", "at", "start")
    incoming = [
        Response(**{**row, "event": events[row["event"]], "enrollment": enrollments[row["enrollment"]]}) for row in rows
    ]
    stored = _stored_beside(incoming)
    _check_answers(sheet, rows, incoming, stored)
    sheet.check()
    changed = defaultdict(set)
    for response in supersede(load, Response, stored, incoming, KEY, ("response", "kw", "price")):
        changed[response.event].add(response.enrollment_id)
    for event, ids in changed.items():
        mark_event(event, ids)


def _stored_beside(incoming: list[Response]) -> list[Response]:
    """What is stored for the same events from the same enrollments."""
    answering = defaultdict(set)
    for response in incoming:
        answering[response.event_id].add(response.enrollment_id)
    current = Response.objects.filter(STANDING)
    return [r for pk, ids in answering.items() for r in where_in(current.filter(event=pk), "enrollment", ids)]


def _check_answers(sheet: Sheet, rows: list[Row], incoming: list[Response], stored: list[Response]) -> None:
    """Rows with one `at` are one answer, so each is checked with the stored rows that it joins."""
    answers: dict[tuple[Any, ...], dict[Any, Response]] = defaultdict(dict)
    for r in (*stored, *incoming):
        answers[r.event_id, r.enrollment_id, r.at][r.start] = r
    taking_part: dict[int, set[int]] = {}
    checked = set()
    for row, r in zip(rows, incoming, strict=True):
        event, enrollment, key = r.event, r.enrollment, (r.event_id, r.enrollment_id, r.at)
        own = [Part(r.start, r.kw, r.price)]
        if enrollment.program not in event.dispatch.programs:
            sheet.problem(row.line, "enrollment", f"it is in {enrollment.program}, and {event} is for {event.program}.")
        elif fault := misshapen(event, r.response, own):
            sheet.problem(row.line, *fault)
        elif key not in checked:
            checked.add(key)
            if fault := _fault(r, list(answers[key].values())):
                sheet.problem(row.line, *fault)
            if event.pk not in taking_part:
                ids = {other.enrollment_id for other in incoming if other.event_id == event.pk}
                taking_part[event.pk] = set(where_in(participants(event).values_list("pk", flat=True), "pk", ids))
            if enrollment.pk not in taking_part[event.pk]:
                sheet.warn(row.line, f"{enrollment} is not in event {event}, so its response has no effect.")
        if outside(event, own):
            sheet.warn(row.line, f"no hour of event {event} begins at this start, so the row has no effect.")


def _fault(first: Response, together: list[Response]) -> tuple[str, str] | None:
    event = first.event
    if len(names := {r.response for r in together}) > 1:
        return "response", f"one answer cannot be both {' and '.join(sorted(names))}: their `at` is the same."
    parts = tuple(Part(r.start, r.kw, r.price) for r in sorted(together, key=lambda r: r.start or r.at))
    if (fault := misshapen(event, first.response, parts)) and fault[0] == "start":
        return fault
    check = event.dispatch.replies[first.response].check
    cause = None if fault else check(event, first.enrollment, Answer(first.response, first.at, parts))
    return ("response", cause) if cause else None


def rows() -> Iterator[list[Any]]:
    stored = Response.objects.filter(STANDING).select_related("event", "enrollment")
    for r in stored.order_by("event__start", "event", "enrollment__number", "at", "start").iterator():
        times = (moment and r.event.local(moment) for moment in (r.at, r.start))
        figures = (None if value is None else trimmed(value) for value in (r.kw, r.price))
        yield [r.event.number, r.enrollment.number, *times, r.response, *figures]
