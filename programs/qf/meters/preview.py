"""What a change to a meter's readings does to the money, by the rules that a run uses."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from portal.calendar import Days, Month
from portal.imports.models import CURRENT
from portal.money import ZERO, from_cents
from programs.enrollment.families import Enrolled
from programs.qf import settle
from programs.qf.models import Facility
from settlement.formulas import Missing
from settlement.ledger.models import PostedLine
from settlement.runs.queries import months_run, open_holds


@dataclass(frozen=True)
class Change:
    """A month's amount before and after. None means that data is missing."""

    month: Month
    settled: bool
    before: Decimal | None
    after: Decimal | None

    @property
    def difference(self) -> Decimal | None:
        return None if self.before is None or self.after is None else self.after - self.before


def _amount(enrolled: Enrolled, month: Month) -> Decimal | None:
    try:
        return from_cents(sum(line.cents for line in settle.calculator([enrolled], month, month)(enrolled)))
    except Missing:
        return None


def changes(facility: Facility, days: Days, today: date, change: Callable[[], object]) -> list[Change]:
    """Make the change, and compare each month that it can touch."""
    enrolled = settle.enrolled_as(facility)
    # A read belongs to the month in which it ends, which can be after the period.
    ends = facility.meter.reads.filter(CURRENT, start__lt=days.stop, end__gte=days.start).values_list("end", flat=True)
    months = Month.of(max(days.start, enrolled.active.start)).through(Month.of(min(today, max([days.last, *ends]))))
    posted = PostedLine.objects.filter(enrollment=facility.pk, key=None)
    settled = set(posted.values_list("service_month", flat=True)) | (set(months_run()) - _held(facility))
    before = [_amount(enrolled, month) for month in months]
    change()
    return [Change(m, m in settled, was, _amount(enrolled, m)) for m, was in zip(months, before, strict=True)]


def _held(facility: Facility) -> set[Month]:
    return set(open_holds().filter(enrollment=facility.pk).values_list("service_month", flat=True))


def settled_difference(found: Iterable[Change]) -> Decimal:
    return sum((change.difference for change in found if change.settled and change.difference), ZERO)
