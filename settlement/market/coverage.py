"""For each day of a month, how much of some data is in."""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from zoneinfo import ZoneInfo

from portal.calendar import DAY, MARKET_CLOCK, Days, Month
from portal.db.bulk import where_in
from portal.imports.models import CURRENT
from settlement.market.models import PriceBlock
from settlement.market.rules import NO_PRICE, Market
from settlement.metering.rules import MeterData, estimates_in


class Cover(StrEnum):
    NONE = "none"
    PARTIAL = "partial"
    ESTIMATED = "estimated"
    INITIAL = "initial"
    FINAL = "final"
    COMPLETE = "complete"


def price_days(locations: Iterable[str], month: Month) -> dict[tuple[str, str], list[Cover]]:
    """By location and market."""
    locations = sorted(set(locations))
    found = {(name, market.value): [Cover.NONE] * len(month.days) for name in locations for market in Market}
    for block in where_in(PriceBlock.objects.filter(CURRENT, month=month), "location", locations):
        prices = block.prices()
        for index, day in enumerate(month.days):
            edges = (
                (edge - prices.start) // prices.market.minutes for edge in Days(day, day + DAY).minutes(MARKET_CLOCK)
            )
            if (priced := prices.units[slice(*edges)] != NO_PRICE).any():
                whole = Cover.FINAL if block.final_days >> index & 1 else Cover.INITIAL
                found[block.location, block.market][index] = whole if priced.all() else Cover.PARTIAL
    return found


def meter_days(meter: MeterData, channels: Sequence[str], month: Month, clock: ZoneInfo, *, reads: bool) -> list[Cover]:
    """`reads` says whether register reads will do."""
    around, block_ids = meter.intervals(*month.days.minutes(clock))

    def cover(day: Days) -> Cover:
        for read in meter.reads if reads else ():
            if read.days & day:
                if any(getattr(read, channel) is None for channel in channels):
                    return Cover.PARTIAL
                return Cover.ESTIMATED if read.estimated else Cover.COMPLETE
        span = day.minutes(clock)
        gaps = [around.within(*span).gaps(channel, *span) for channel in channels]
        if any(gaps):
            return Cover.NONE if all(own == [span] for own in gaps) else Cover.PARTIAL
        return Cover.ESTIMATED if estimates_in(meter, block_ids, channels, day, clock) else Cover.COMPLETE

    return [cover(Days(day, day + DAY)) for day in month.days]
