"""Beginning, ending and transferring enrollments from the browser."""

import copy
from datetime import date
from itertools import count
from typing import Any

from django.db import transaction
from django.db.models import Max

from portal import changes
from portal.accounts.models import Account
from portal.accounts.queries import people_of
from portal.audit import operations as audit
from portal.calendar import DAY, Month, day_text
from portal.db.locks import lock
from portal.errors import Refusal
from portal.imports.operations import IMPORT_LOCK
from portal.language import say
from portal.notices.operations import notify
from programs.enrollment.acts import Act
from programs.enrollment.claims import claim_meters
from programs.enrollment.models import Enrollment


@transaction.atomic
def begin(
    account: Account,
    program: str,
    start: date,
    terms: Any,
    act: Act,
    *,
    end: date | None = None,
    follows: Enrollment | None = None,
) -> Enrollment:
    """Put a contract in force. `terms` is the family's unsaved record, which is checked as an imported one is."""
    lock(IMPORT_LOCK)
    if end and end < start:
        raise Refusal(say("The last day cannot be before the first, {day}.", day=day_text(start)))
    enrollment = Enrollment(number=_next_number(), account=account, program=program, start=start, end=end)
    enrollment.follows = follows
    problems: list[str] = []
    enrollment.family.checker(act.today)(enrollment, terms, lambda name, cause: problems.append(f"{name}: {cause}"))
    if problems:
        raise Refusal(f"The contract's terms are not complete. {' '.join(problems)}")
    enrollment.save()
    terms.enrollment = enrollment
    terms.save(force_insert=True)
    _claim(enrollment, terms)
    changes.mark(changes.ENROLLMENT, [enrollment.pk], since=Month.of(start))
    audit.record(act.by, f"Took over from {follows}" if follows else "Enrolled", enrollment, reason=act.reason)
    return enrollment


@transaction.atomic
def end(enrollment: Enrollment, last_day: date | None, act: Act, *, tell: bool = True) -> None:
    """Set or move the last active day; None lifts it. The next run corrects any month that this changes."""
    lock(IMPORT_LOCK)
    enrollment.refresh_from_db()
    if last_day == enrollment.end:
        return
    if last_day and last_day < enrollment.start:
        raise Refusal(say("The last day cannot be before the first, {day}.", day=day_text(enrollment.start)))
    if successor := Enrollment.objects.filter(follows=enrollment).first():
        raise Refusal(say("This enrollment was transferred, and goes on as {number}.", number=successor))
    since = Month.of(min(day for day in (enrollment.end, last_day) if day))
    enrollment.end, enrollment.ended_here = last_day, last_day is not None
    enrollment.save(update_fields=["end", "ended_here"])
    _claim(enrollment, enrollment.terms())
    changes.mark(changes.ENROLLMENT, [enrollment.pk], since=since)
    news = f"ends on {day_text(last_day)}" if last_day else "no longer has a last day"
    audit.record(act.by, f"Recorded that it {news}", enrollment, reason=act.reason)
    if tell and last_day:
        subject = say("Your {program} enrollment ends on {day}")
        _tell(enrollment, subject, say("Enrollment {number} ends on {day}."), last_day)
    elif tell:
        subject = say("Your {program} enrollment no longer has a last day")
        _tell(enrollment, subject, say("Enrollment {number} no longer has a last day."))


@transaction.atomic
def transfer(
    old: Enrollment, account: Account, first_day: date, act: Act, *, program: str = "", **changed: Any
) -> Enrollment:
    """End one enrollment and begin another on `first_day`, with the same terms except those `changed`."""
    lock(IMPORT_LOCK)
    old.refresh_from_db()
    if successor := Enrollment.objects.filter(follows=old).first():
        raise Refusal(say("This enrollment was already transferred, and goes on as {number}.", number=successor))
    if first_day < (earliest := earliest_transfer(old)):
        raise Refusal(
            say(
                "The earliest day is {day}, so that what is settled stays with those it was for.",
                day=day_text(earliest),
            )
        )
    if (last_day := old.end) and last_day < first_day:
        raise Refusal(
            say("This enrollment's last day is {day}, so there is nothing left to transfer.", day=day_text(last_day))
        )
    terms = copy.copy(old.terms())
    for name, value in changed.items():
        setattr(terms, name, value)
    end(old, first_day - DAY, act, tell=False)
    new = begin(account, program or old.program, first_day, terms, act, end=last_day, follows=old)
    audit.record(act.by, f"Transferred to {new}", old, reason=act.reason)
    subject = say("Your {program} enrollment is transferred")
    _tell(old, subject, say("Enrollment {number} is transferred from {day}."), first_day)
    subject = say("A {program} enrollment begins")
    _tell(new, subject, say("Enrollment {number} takes over the contract from {day}."), first_day)
    return new


def earliest_transfer(enrollment: Enrollment) -> date:
    settled = enrollment.lines.aggregate(last=Max("service_month"))["last"]
    return max(enrollment.start, settled.last if settled else enrollment.start) + DAY


def _next_number() -> str:
    """Imported contracts bring their own numbers, so step over any that is taken."""
    numbers = (f"E-{n:06}" for n in count((Enrollment.objects.aggregate(last=Max("pk"))["last"] or 0) + 1))
    return next(number for number in numbers if not Enrollment.objects.filter(number__iexact=number).exists())


def _claim(enrollment: Enrollment, terms: Any) -> None:
    for _, cause in claim_meters([(enrollment, terms)]):
        raise Refusal(f"The {cause}")


def _tell(enrollment: Enrollment, subject: str, body: str, day: date | None = None) -> None:
    terms = enrollment.terms()
    parties = [enrollment.account, *(getattr(terms, name) for name in enrollment.family.parties)]
    values = {"program": enrollment.program_title, "number": enrollment.number, "day": day_text(day) if day else ""}
    notify(people_of(parties), say(subject, **values), say(body, **values), enrollment.get_absolute_url())
