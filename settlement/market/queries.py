"""Prices for many locations at once."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

from portal.calendar import Month
from portal.db.bulk import where_in
from portal.imports.models import CURRENT
from settlement.market.models import AveragePrice, PriceBlock
from settlement.market.rules import SCALE, Market, Prices, YearlyAverage, no_prices


def month_prices(locations: Iterable[str], market: Market, month: Month) -> dict[str, Prices]:
    """Prices for every location asked for; all missing where none is stored."""
    locations = set(locations)
    blocks = PriceBlock.objects.filter(CURRENT, market=market, month=month)
    found = {block.location: block.prices() for block in where_in(blocks, "location", locations)}
    return {name: found.get(name) or Prices(name, market, month, no_prices(market, month)) for name in locations}


def yearly_averages(locations: Iterable[str], year: int) -> dict[str, YearlyAverage]:
    """The imported average where there is one, else the mean of a complete year of real-time prices."""
    locations = set(locations)
    averages = {
        row.location: YearlyAverage(Fraction(row.price), ["average-price", row.pk])
        for row in where_in(AveragePrice.objects.filter(CURRENT, year=year), "location", locations)
    }
    months = Month(year, 1).through(Month(year, 12))
    complete = PriceBlock.objects.filter(CURRENT, market=Market.REAL_TIME, month__in=months, missing=0).defer("packed")
    blocks = defaultdict(list)
    for block in where_in(complete, "location", locations - set(averages)):
        blocks[block.location].append(block)
    for location, own in blocks.items():
        if len(own) == len(months):
            count = sum(len(no_prices(Market.REAL_TIME, month)) for month in months)
            mean = Fraction(sum(block.total for block in own), count * SCALE)
            averages[location] = YearlyAverage(mean, ["mean-price", sorted(block.pk for block in own)])
    return averages


def known_locations() -> set[str]:
    """Every location that has prices or a yearly average."""
    stored = (model.objects.filter(CURRENT).values_list("location", flat=True) for model in (PriceBlock, AveragePrice))
    return {name for names in stored for name in names.distinct()}
