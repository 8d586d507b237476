"""Answers and acknowledgements given in the portal."""

from collections.abc import Sequence
from typing import NamedTuple

from django.db import transaction

from portal.db.locks import lock
from portal.errors import Refusal
from programs.events.dispatch import Visit
from programs.events.marks import mark_event
from programs.events.models import Acknowledgement, Event, Response
from programs.events.queries import called_to
from programs.events.values import Answer, Part, clock_hours


class Receipt(NamedTuple):
    answer: Answer
    # Why it was not accepted. Empty if it was.
    refusal: str = ""


def misshapen(event: Event, response: str, parts: Sequence[Part]) -> tuple[str, str] | None:
    """The column at fault and why, if an answer is not of the form that the family declared."""
    replies = {name: r for name, r in event.dispatch.replies.items() if not r.kinds or event.kind in r.kinds}
    if (reply := replies.get(response)) is None:
        return "response", f"event {event} takes {', '.join(replies) or 'no response'}, not {response}."
    for name in ("kw", "price"):
        if any((getattr(part, name) is None) == (name in reply.needs) for part in parts):
            return name, f"{response} needs this." if name in reply.needs else f"{response} has none. Leave it empty."
    starts = [part.start for part in parts]
    if any(starts) and not reply.hourly:
        return "start", f"{response} is for the whole event. Leave it empty."
    if not starts or len(set(starts)) < len(starts) or (None in starts and len(starts) > 1):
        return "start", "one answer is either a single row for every hour, or one row for each hour."
    return None


def outside(event: Event, parts: Sequence[Part]) -> bool:
    """An answer's hours begin on the clock's hours, or whole hours after the event's start."""
    hours = set(clock_hours(event.start, event.end))
    hours |= {start for hour in hours if (start := hour.replace(minute=event.start.minute)) < event.end}
    return any(part.start and part.start not in hours for part in parts)


@transaction.atomic
def respond(visit: Visit, response: str, parts: Sequence[Part] = (Part(),)) -> Receipt:
    """Store an answer under the time at which it arrived.

    One that the family turns down is stored too, so the refusal is returned: raising it would roll the record back.
    """
    event, enrollment = visit.event, visit.enrollment
    lock(f"events.respond:{enrollment.pk}")
    event.refresh_from_db()
    if fault := misshapen(event, response, parts):
        raise Refusal(f"That answer cannot be taken: {fault[1]}")
    answer = Answer(response, visit.now, tuple(sorted(parts, key=lambda part: part.start or visit.now)))
    called = called_to(event, [enrollment.pk]).get(enrollment.pk)
    if called is None:
        refusal = "This event was cancelled." if event.cancelled_at else "You are not in this event."
    elif called.answers and _repeats(event, called.answers[-1], answer):
        return Receipt(called.answers[-1])
    elif any(earlier.at == answer.at for earlier in called.answers):
        refusal = (
            "Another answer arrived at the same instant. Check it, and answer again if it is not the one you want."
        )
    elif outside(event, parts):
        refusal = f"The event now runs {event.when}. Answer again for those hours."
    else:
        refusal = event.dispatch.replies[response].judge(enrollment, called, answer) or ""
    rows = Response.objects.bulk_create(
        Response(
            event=event,
            enrollment=enrollment,
            at=visit.now,
            response=response,
            start=part.start,
            kw=part.kw,
            price=part.price,
            by=visit.user,
            given_by=visit.who,
            refusal=refusal,
        )
        for part in answer.parts
    )
    if not refusal:
        mark_event(event, [enrollment.pk])
    return Receipt(Answer(response, visit.now, answer.parts, tuple(row.pk for row in rows)), refusal)


def _repeats(event: Event, last: Answer, answer: Answer) -> bool:
    """A double click. After a revision the same words are a new answer, to a new question."""
    same = (last.response, last.parts) == (answer.response, answer.parts)
    return same and not event.revisions.filter(at__gt=last.at).exists()


@transaction.atomic
def acknowledge(visit: Visit) -> None:
    if revision := visit.event.latest_revision():
        Acknowledgement.objects.get_or_create(
            revision=revision, enrollment=visit.enrollment, name=visit.who, defaults={"at": visit.now}
        )
