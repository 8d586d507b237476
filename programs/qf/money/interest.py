"""Charging or waiving late interest. Charging again posts what has accrued less what is already charged."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from portal.calendar import day_text
from portal.db.locks import lock
from portal.errors import Refusal
from portal.language import say
from portal.money import dollars, from_cents
from programs.enrollment.acts import Act
from programs.qf.changes import locked, record
from programs.qf.models import Facility, InterestCharge
from programs.qf.money import rules
from programs.qf.money.disputes import owing
from programs.qf.money.overdue import Late, late_amounts
from programs.qf.queries import tariff_of
from settlement.formulas import Line
from settlement.ledger import one_off
from settlement.ledger.operations import LOCK
from settlement.payments.proposing import finished_run


def late_amount(facility: Facility, line_id: int, today: date) -> Late | None:
    found = late_amounts(Facility.objects.filter(pk=facility.pk), today)
    return next((late for late in found if late.line_id == line_id and late.parts), None)


def worked_out(facility: Facility, late: Late, reference: Decimal, maximum: Decimal) -> Line:
    return rules.late_interest(
        tariff_of(facility, late.due_on), late.due_on, late.parts, reference, maximum, late.charged
    )


def _fresh(facility: Facility, line_id: int, act: Act) -> Late:
    locked(facility)
    lock(LOCK)
    finished_run()
    if not (late := late_amount(facility, line_id, act.today)):
        raise Refusal("No interest has accrued on this amount.")
    return late


@transaction.atomic
def charge(facility: Facility, line_id: int, reference: Decimal, maximum: Decimal, shown: Decimal, act: Act) -> None:
    late = _fresh(facility, line_id, act)
    line = worked_out(facility, late, reference, maximum)
    if (amount := from_cents(line.cents)) != shown:
        raise Refusal(f"The interest still to charge is now {dollars(amount)}. Check it again.")
    earlier = InterestCharge.objects.filter(overdue=line_id).count()
    due_on = rules.interest_due(tariff_of(facility, late.due_on), late.due_on, act.today)
    posted = one_off.post(
        f"qf-interest:{line_id}:{earlier + 1}",
        line,
        account_id=late.account_id,
        enrollment_id=facility.pk,
        program=facility.enrollment.program,
        today=act.today,
        by=act.by,
        due_on=due_on,
    )
    rates = {"reference_percent": reference, "maximum_percent": maximum}
    InterestCharge.objects.create(overdue_id=line_id, through=act.today, line=posted, **rates)
    if posted:
        who, was_due = owing(amount), day_text(late.due_on)
        news = say(
            "{who} of interest on an amount due {was_due}, by {day}.", who=who, was_due=was_due, day=day_text(due_on)
        )
        record(
            facility,
            say("Late interest of {amount}", amount=dollars(abs(amount))),
            act,
            tell=news,
            link=posted.get_absolute_url(),
        )


@transaction.atomic
def waive(facility: Facility, line_id: int, act: Act) -> None:
    late = _fresh(facility, line_id, act)
    InterestCharge.objects.create(overdue_id=line_id, through=act.today)
    record(facility, f"Recorded that no more interest is due so far on the amount due {day_text(late.due_on)}", act)
