"""How much a meter uses in a month, on average."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from fractions import Fraction

from django.db.models import QuerySet

from portal.accounts.models import Account, Meter
from portal.calendar import DAY, STATE_CLOCKS, Month
from portal.db.bulk import where_in
from portal.imports.models import CURRENT
from portal.money import to_units
from programs.enrollment.models import MeterClaim
from settlement.formulas import Missing
from settlement.metering.models import IntervalBlock, Read
from settlement.metering.queries import meter_data
from settlement.metering.rules import month_energy
from settlement.metering.series import DELIVERED

FEWEST_DAYS = 25


def use_meters(account: Account) -> QuerySet[Meter]:
    return account.meters.exclude(claims__purpose=MeterClaim.Purpose.PRODUCTION).order_by("number")


def average_use(meter_ids: Iterable[int], today: date) -> dict[int, int]:
    """From the last year's reads, or else its whole months of intervals. A meter with too little is left out."""
    meter_ids = set(meter_ids)
    kwh: dict[int, Fraction] = defaultdict(Fraction)
    days: dict[int, int] = defaultdict(int)
    reads = Read.objects.filter(CURRENT, end__gt=today - 365 * DAY, end__lte=today, delivered_kwh__isnull=False)
    for pk, start, end, used in where_in(
        reads.values_list("meter", "start", "end", "delivered_kwh"), "meter", meter_ids
    ):
        kwh[pk] += Fraction(used or 0)
        days[pk] += (end - start).days + 1
    blocks = IntervalBlock.objects.filter(CURRENT, month__gte=Month.of(today) - 12, month__lt=Month.of(today))
    by_month = defaultdict(list)
    for pk, month in where_in(blocks.values_list("meter", "month"), "meter", meter_ids - set(days)):
        by_month[month].append(pk)
    for month, ids in by_month.items():
        for pk, meter in meter_data(ids, month, [DELIVERED]).items():
            with suppress(Missing):
                kwh[pk] += month_energy(meter, [DELIVERED], month, month.days, STATE_CLOCKS["NM"]).delivered
                days[pk] += len(month.days)
    return {pk: max(1, to_units(kwh[pk] / n * Fraction(365, 12), 0)) for pk, n in days.items() if n >= FEWEST_DAYS}
