from collections import Counter
from decimal import Decimal

from django.db.models import Sum
from django.db.models.fields.json import KT

from portal.calendar import Month
from portal.money import from_cents, to_cents
from programs.riders.models import Reconciliation
from programs.riders.reconciling import rules
from programs.riders.rules import RIDERS
from settlement.ledger.models import PostedLine

Rider = Reconciliation.Rider
_KINDS: dict[str, list[str]] = {
    Rider.FUEL: ["fuel_adjustment"],
    Rider.RPS: ["rps_rider"],
    Rider.PROGRAM: ["efficiency_rider", "self_direct_credit"],
}


def collections(rider: str, year: int) -> list[int]:
    """Cents for each month, by the run that posted them, so a later correction never changes a finished year."""
    months = Month(year, 1).through(Month(year, 12))
    cents: Counter[Month] = Counter()
    lines = PostedLine.objects.filter(settler=RIDERS, month__in=months, kind__in=_KINDS.get(rider, []))
    for month, amount in lines.values_list("month").annotate(Sum("amount")):
        cents[month] -= to_cents(amount)
    if rider == Rider.PROGRAM:
        cents.subtract(_incentives(months))
    elif rider == Rider.INCENTIVE:
        cents = _incentives(months)
    return [cents[month] for month in months]


def _incentives(months: list[Month]) -> Counter[Month]:
    """A line keeps its whole month's incentive part, so a correction collects the change in that."""
    lines = PostedLine.objects.filter(settler=RIDERS, kind="efficiency_rider", month__lte=months[-1])
    served = set(lines.filter(month__gte=months[0]).values_list("service_month", flat=True).distinct())
    rows = lines.filter(service_month__in=served).order_by("service_month", "subject_id", "sequence")
    cents: Counter[Month] = Counter()
    before = 0
    for month, amount, total, stored in rows.values_list(
        "month", "amount", "total", KT("workings__inputs__incentive")
    ).iterator(5000):
        incentive = to_cents(Decimal(str(stored or 0)))
        cents[month] += incentive - (0 if amount == total else before)
        before = incentive
    return cents


def latest(rider: str, year: int) -> Reconciliation | None:
    return Reconciliation.objects.filter(rider=rider, year=year).order_by("id").last()


def rows_of(record: Reconciliation) -> list[rules.Row]:
    collected = [from_cents(cents) for cents in record.collected]
    return rules.schedule(record.year, record.opening, record.to_recover, collected, record.interest_rate)
