"""Interruptions, as the shared events app needs them described."""

from collections.abc import Iterator, Mapping, Sequence

from portal.calendar import DAY, Days, Month
from portal.db.bulk import where_in
from portal.language import say
from programs.enrollment.models import Enrollment
from programs.events.dispatch import Call, Candidate, Contact, Dispatch, Kind, Reply, Review
from programs.events.queries import called, year_of
from programs.interruptible import answering, limits, notices, queries
from programs.interruptible.elections import BUY_THROUGH, INTERRUPT, SWITCH
from programs.interruptible.models import NoticeContact
from programs.interruptible.values import CAPACITY, CLOCK, CONTINGENCY, ECONOMIC, ICO, PROGRAMS, TEST, TITLES
from programs.interruptible.views import event


def review(call: Call, candidates: Sequence[Candidate]) -> Review:
    return review_customers(call, queries.customers((c.id for c in candidates), Month.of(call.day)))


def review_customers(call: Call, customers: Mapping[int, queries.Customer]) -> Review:
    year, extending = year_of(call.day), call.extending
    events = called(customers, Days(year.start - 9 * DAY, year.stop + 9 * DAY))
    proposed = limits.Proposed(call.kind, call.start, call.end, call.now, extending.end if extending else None)
    verdict = Review()
    for pk, customer in customers.items():
        others = [c for c in events[pk] if not extending or c.event_id != extending.pk]
        verdict.hours_left[pk] = limits.hours_left(customer.agreement, proposed.month, events[pk])
        if why := limits.objection(customer.agreement, customer.tariff, proposed, others):
            verdict.objections[pk] = why
    return verdict


def contacts(enrollments: Sequence[Enrollment]) -> Iterator[Contact]:
    for c in where_in(NoticeContact.objects.order_by("pk"), "enrollment", [e.pk for e in enrollments]):
        yield Contact(c.enrollment_id, c.name, c.email, c.phone)


INTERRUPTIONS = Dispatch(
    code="interruptible",
    title=TITLES[ICO],
    programs=PROGRAMS,
    clock=CLOCK,
    kinds={
        ECONOMIC: Kind(say("Economic interruption"), step=15),
        CAPACITY: Kind(say("Capacity interruption")),
        CONTINGENCY: Kind(say("Contingency interruption")),
        TEST: Kind(say("Equipment test")),
    },
    review=review,
    replies={
        INTERRUPT: Reply("Interrupt", kinds=(ECONOMIC,), judge=answering.judge),
        BUY_THROUGH: Reply("Buy through", ("kw",), True, (ECONOMIC,), answering.check_imported, answering.judge),
        SWITCH: Reply("Switch to interruption", kinds=(ECONOMIC,), judge=answering.judge),
    },
    all_or_none=True,
    months=lambda month: (month, month),
    contacts=contacts,
    wording=notices.wording,
    wants_acknowledgement=True,
    page=event.page,
    call_route="interruptible:console",
    extend_route="interruptible:extend",
)
