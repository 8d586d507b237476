"""A sale or other transfer of a facility, and an assignment to its lender."""

from datetime import date, datetime, time
from typing import Any

from django.db import transaction

from portal.accounts.models import Account
from portal.calendar import DAY, MARKET_CLOCK, Month, day_text
from portal.errors import Refusal
from portal.language import say
from programs.enrollment import operations as enrollments
from programs.enrollment.acts import Act
from programs.qf.changes import locked, record
from programs.qf.ending.operations import in_force, open_default
from programs.qf.models import Assignment, Facility, FinalChargeDay, MarketCharge, Pricing, Schedule
from programs.qf.queries import pricings

Kind, Status = Assignment.Kind, Assignment.Status


@transaction.atomic
def ask(facility: Facility, kind: str, assignee: str, first_day: date, act: Act) -> Assignment:
    in_force(facility, act.today)
    if kind == Kind.TRANSFER and facility.assignments.filter(kind=kind, status=Status.WAITING).exists():
        raise Refusal(say("A transfer is already waiting for the utility's consent."))
    free = kind == Kind.COLLATERAL and facility.in_texas
    assignment = facility.assignments.create(
        kind=kind,
        assignee=assignee,
        first_day=first_day,
        note=act.reason,
        asked_on=act.today,
        status=Status.APPROVED if free else Status.WAITING,
    )
    news = say("It needs no consent, and is recorded.") if free else say("It takes effect once the utility consents.")
    record(facility, say("Notice of an assignment to {assignee}", assignee=assignee), act, tell=news)
    return assignment


def _decide(assignment: Assignment, status: str, act: Act) -> Facility:
    locked(facility := assignment.facility)
    if not Assignment.objects.filter(pk=assignment.pk, status=Status.WAITING).update(status=status, answer=act.reason):
        raise Refusal("This request has already been answered.")
    return facility


@transaction.atomic
def refuse(assignment: Assignment, act: Act) -> None:
    facility = _decide(assignment, Status.REJECTED, act)
    record(
        facility,
        say("Consent refused for {assignee}", assignee=assignment.assignee),
        act,
        tell=say("The agreement stays as it is."),
    )


@transaction.atomic
def consent(assignment: Assignment, account: Account | None, first_day: date, act: Act) -> Facility:
    """Return the facility under which the agreement goes on."""
    facility = _decide(assignment, Status.APPROVED, act)
    in_force(facility, act.today)
    Assignment.objects.filter(pk=assignment.pk).update(first_day=first_day)
    news = say("The utility consents, from {day}.", day=day_text(first_day))
    record(facility, say("Consent given for {assignee}", assignee=assignment.assignee), act, tell=news)
    return _transfer(facility, account, first_day, act) if assignment.kind == Kind.TRANSFER else facility


def _transfer(old: Facility, account: Account | None, first_day: date, act: Act) -> Facility:
    holder = old.enrollment.account
    if account is None or account == holder or account.state != holder.state:
        raise Refusal(f"The new holder needs another account in {holder.get_state_display()}.")
    if account.customer_class == Account.Class.THIRD_PARTY:
        raise Refusal(f"{account} is a third party's account. Give the one at which the facility will connect.")
    if open_default(old):
        raise Refusal("A default is open, and a transfer would lift it. Record its cure first.")
    now, *later = (version for version in pricings([old])[old.pk] if version.days.stop > first_day)
    kept: dict[str, Any] = {"signed_on": old.term_from, "loss_factor": now.loss_factor, "location": now.location}
    # The new holder makes its own elections.
    elections: dict[str, Any] = dict.fromkeys(("payment_method", "notice_address", "notice_copy"), "")
    new = enrollments.transfer(old.enrollment, account, first_day, act, **kept, **elections)
    for version in later:
        values = {
            "effective_from": version.days.start,
            "loss_factor": version.loss_factor,
            "location": version.location,
        }
        Pricing.objects.create(enrollment=new, **values)
    _hand_over_market_data(old.pk, new.pk, first_day, act)
    old.terminations.filter(withdrawn=False).update(facility=new.pk)
    return Facility.objects.get(pk=new.pk)


def _hand_over_market_data(old_id: int, new_id: int, first_day: date, act: Act) -> None:
    """What the old enrollment will never settle, and the new holder cannot send again."""
    # Tomorrow's market may have closed.
    start, stop = _midnight(first_day), _midnight(act.now.astimezone(MARKET_CLOCK).date() + 2 * DAY)
    Schedule.objects.filter(enrollment=old_id, start__gte=start, start__lt=stop).update(enrollment=new_id)
    # An enrollment bears the charges of every month in which it has an active day.
    lost = (Month.of(first_day - DAY) + 1).first
    MarketCharge.objects.filter(enrollment=old_id, start__gte=_midnight(lost)).update(enrollment=new_id)
    FinalChargeDay.objects.filter(enrollment=old_id, day__gte=lost).update(enrollment=new_id)


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time(), MARKET_CLOCK)
