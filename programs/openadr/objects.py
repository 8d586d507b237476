"""Programs and events as the standard writes them."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from django.db.models import Max, QuerySet

from portal.money import trimmed
from programs.enrollment.models import Enrollment
from programs.events.dispatch import Dispatch
from programs.events.machines import Instruction, Level, interface_of
from programs.events.models import STANDING, Event
from programs.events.queries import participants

Json = dict[str, Any]
# An instruction's figures: the payload's type and its descriptor.
PAYLOADS: dict[str, tuple[str, Json]] = {
    "level": ("SIMPLE", {}),
    "price": ("PRICE", {"units": "KWH", "currency": "USD"}),
    "limit_kw": ("IMPORT_CAPACITY_LIMIT", {"units": "KW"}),
    "reduce_kw": ("DISPATCH_SETPOINT_RELATIVE", {"units": "KW"}),
}


def _time(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%S}Z"


def _period(start: datetime, end: datetime) -> Json:
    minutes, seconds = divmod((end - start) // timedelta(seconds=1), 60)
    parts = zip((*divmod(minutes, 60), seconds), "HMS", strict=True)
    return {"start": _time(start), "duration": "PT" + ("".join(f"{n}{unit}" for n, unit in parts if n) or "0S")}


def _head(kind: str, id: str, created: datetime, modified: datetime) -> Json:
    return {"id": id, "objectType": kind, "createdDateTime": _time(created), "modificationDateTime": _time(modified)}


def program(dispatch: Dispatch, utility: str, since: datetime) -> Json:
    """A program here is a family, since one event may span its programs."""
    attributes = {"PROGRAM_LONG_NAME": dispatch.title, "RETAILER_LONG_NAME": utility[:128], "COUNTRY": "US"}
    return {
        **_head("PROGRAM", dispatch.code, since, since),
        "programName": dispatch.code,
        # Events can be extended, ended early and cancelled.
        "attributes": [{"type": k, "values": [v]} for k, v in {**attributes, "BINDING_EVENTS": False}.items()],
    }


def _payloads(instruction: Instruction) -> list[Json]:
    figures = ((kind, getattr(instruction, name)) for name, (kind, _) in PAYLOADS.items())
    return [{"type": kind, "values": [trimmed(figure, 9)]} for kind, figure in figures if figure is not None]


def _event(id: str, event: Event, targets: list[str], instructions: Sequence[Instruction], modified: datetime) -> Json:
    intervals = [
        {"id": place, "intervalPeriod": _period(each.start, each.end), "payloads": _payloads(each)}
        for place, each in enumerate(instructions)
    ]
    used = [name for name in PAYLOADS if any(getattr(each, name) is not None for each in instructions)]
    return {
        **_head("EVENT", id, event.notified_at, modified),
        "programID": event.dispatch.code,
        "eventName": f"{event.number} {event.title}",
        # The lower number comes first.
        "priority": Level.EMERGENCY - max(each.level for each in instructions),
        "targets": targets,
        "payloadDescriptors": [
            {"objectType": "EVENT_PAYLOAD_DESCRIPTOR", "payloadType": PAYLOADS[name][0], **PAYLOADS[name][1]}
            for name in used
        ],
        # Its duration would be each interval's by default, so the intervals carry their own.
        "intervalPeriod": _period(instructions[0].start, instructions[0].end),
        "intervals": intervals,
    }


def events(found: Iterable[Event], enrollments: QuerySet[Enrollment], now: datetime) -> Iterator[Json]:
    """Each event for those of the enrollments that have something to do in it. They are its targets."""
    for event in found:
        own = participants(event).filter(pk__in=enrollments.values("pk")).order_by("pk")
        if not (numbers := dict(own.values_list("pk", "number"))):
            continue
        interface = interface_of(event)
        instructions = interface.instruct(event, list(numbers), now)
        revised = event.revisions.aggregate(at=Max("at"))["at"] or event.notified_at
        answers = event.responses.filter(STANDING).values_list("enrollment").annotate(Max("at"))
        answered = {pk: at for pk, at in answers if pk in numbers}
        called = [pk for pk in numbers if instructions.get(pk)]
        if interface.individual:
            for pk in called:
                modified = max(revised, answered.get(pk, revised))
                yield _event(f"{event.pk}-{pk}", event, [numbers[pk]], instructions[pk], modified)
        elif called:
            modified = max([revised, *answered.values()])
            yield _event(str(event.pk), event, [numbers[pk] for pk in called], instructions[called[0]], modified)
