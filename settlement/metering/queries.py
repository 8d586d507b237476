"""Meter data for many meters at once."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial

from django.db.models import OuterRef, Subquery

from portal.accounts.models import Meter
from portal.calendar import DAY, Days, Month, market_month
from portal.db.bulk import where_in
from portal.db.fields import units
from portal.imports.models import CURRENT
from settlement.metering.marks import Marks
from settlement.metering.models import IntervalBlock, Read
from settlement.metering.rules import MeterData, RegisterRead
from settlement.metering.series import CHANNELS, Intervals


class IntervalStore:
    """Loads a month of every meter's intervals in one query, the first time that any of them is asked for."""

    def __init__(self, meter_ids: Iterable[int], channels: Sequence[str] = CHANNELS) -> None:
        self._meter_ids, self._channels = set(meter_ids), channels
        self._months: dict[Month, dict[int, tuple[int, Intervals]]] = {}
        self.marks: dict[int, Marks] = {}

    def around(self, meter_id: int, start: int, stop: int) -> tuple[Intervals, list[int]]:
        months = market_month(start).through(market_month(stop - 1))
        found = [block for month in months if (block := self._month(month).get(meter_id))]
        return Intervals.joined([intervals for _, intervals in found]), [block_id for block_id, _ in found]

    def _month(self, month: Month) -> dict[int, tuple[int, Intervals]]:
        if month not in self._months:
            blocks = IntervalBlock.objects.filter(CURRENT, month=month)
            columns = blocks.values_list("meter_id", "id", "estimated", "layout", *self._channels)
            rows = list(where_in(columns, "meter_id", self._meter_ids))
            self.marks.update((row[1], row[2]) for row in rows if row[2])
            self._months[month] = {
                meter_id: (block_id, Intervals.unpack(layout, **dict(zip(self._channels, packed, strict=True))))
                for meter_id, block_id, _, layout, *packed in rows
            }
        return self._months[month]


def meter_data(meter_ids: Iterable[int], month: Month, channels: Sequence[str] = CHANNELS) -> dict[int, MeterData]:
    """What the rules need of each meter for a month. `channels` limits the intervals that are loaded."""
    meter_ids = set(meter_ids)
    store = IntervalStore(meter_ids, channels)
    reads = defaultdict(list)
    touching = Read.objects.filter(CURRENT, end__gte=month.first, start__lte=month.last).order_by("meter_id", "end")
    rows = touching.values_list(
        "meter_id", "id", "start", "end", units("delivered_kwh"), units("received_kwh"), "estimated"
    )
    for meter_id, read_id, start, end, delivered, received, estimated in where_in(rows, "meter_id", meter_ids):
        reads[meter_id].append(RegisterRead(read_id, Days(start, end + DAY), delivered, received, estimated))
    earlier = Read.objects.filter(CURRENT, meter=OuterRef("pk"), end__lt=month.first).order_by("-end")
    meters = Meter.objects.values_list("id", "number", Subquery(earlier.values("end")[:1]))
    return {
        pk: MeterData(number, reads[pk], last_end + DAY if last_end else None, partial(store.around, pk), store.marks)
        for pk, number, last_end in where_in(meters, "id", meter_ids)
    }
