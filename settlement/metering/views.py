from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from portal.accounts.access import OFFICE, SignedInRequest, allow
from portal.accounts.models import Meter
from portal.calendar import MARKET_CLOCK
from portal.imports.models import CURRENT
from portal.money import rounded
from settlement.arrays import exact_sum
from settlement.metering import marks
from settlement.metering.evidence import kwh
from settlement.metering.series import CHANNELS

MONTHS_SHOWN = 24


@allow(OFFICE)
def meter(request: SignedInRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Meter.objects.select_related("account"), pk=pk)
    months = []
    for block in found.interval_blocks.filter(CURRENT).order_by("-month")[:MONTHS_SHOWN]:
        intervals = block.intervals()
        start, stop = block.month.days.minutes(MARKET_CLOCK)
        channels = [intervals.channels.get(name) for name in CHANNELS]
        totals = [None if values is None else rounded(kwh(exact_sum(values[values >= 0])), 3) for values in channels]
        missing = max(0, stop - start - int(intervals.minutes.sum()))
        estimated = int(marks.flags(intervals, [block.estimated], CHANNELS).sum())
        months.append(
            {
                "estimated": estimated,
                "month": block.month,
                "count": len(intervals),
                "totals": totals,
                "minutes_missing": missing,
            }
        )
    reads = found.reads.filter(CURRENT).select_related("source").order_by("-end")[:MONTHS_SHOWN]
    return render(request, "metering/meter.html", {"meter": found, "reads": reads, "months": months})
