"""The demand behind a line, from the copy that the line keeps."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

from portal.calendar import moment_at
from portal.money import number, trimmed
from programs.interruptible import charts
from programs.interruptible.loads import above
from programs.interruptible.values import CLOCK
from settlement.ledger.evidence import Exhibit, exhibit
from settlement.metering.models import IntervalBlock

SUPPLIED = 3


def _sources(block_ids: list[int]) -> set[int]:
    found = IntervalBlock.objects.filter(pk__in=block_ids).values_list("source_ids", flat=True)
    return {pk for ids in found for pk in ids}


@exhibit("daily-peaks")
def daily_peaks(title: str, block_ids: list[int], peaks: list[list[Any]]) -> Exhibit:
    rows: list[list[Any]] = [[moment_at(start, CLOCK), trimmed(Fraction(kw))] for start, kw in peaks]
    chart = charts.peaks_chart({start.date(): Fraction(kw) for start, kw in rows})
    return Exhibit(title, ["Highest half hour of the day", "kW"], rows, charts=[chart], source_ids=_sources(block_ids))


@exhibit("economic-load")
def economic_load(
    event: str, part: str, firm: str, quarters: list[list[Any]], block_ids: list[int], price_sources: list[int]
) -> Exhibit:
    rows: list[list[Any]] = []
    total = Fraction(0)
    for start, *figures, price in quarters:
        kw, supplied, charged = map(Fraction, figures)
        total += (cost := charged * Fraction(price or 0) / 4)
        shown = map(trimmed, (kw, above(kw, Decimal(firm)), supplied, charged))
        rows.append([moment_at(start, CLOCK), *shown, trimmed(Fraction(price)) if price else None, trimmed(cost)])
    what = "Bought through, kW" if part == "bought" else "Not interrupted, kW"
    columns = ["Quarter hour", "Load, kW", "Above firm, kW", "Supplied, kW", what, "$ per kWh", "$"]
    if not any(row[SUPPLIED] for row in rows):
        del columns[SUPPLIED]
        for row in rows:
            del row[SUPPLIED]
    return Exhibit(
        f"Event {event}, with a firm demand of {number(Decimal(firm))} kW",
        columns,
        rows,
        total=["Total", *[None] * (len(columns) - 2), trimmed(total)],
        source_ids={*_sources(block_ids), *price_sources},
    )


@exhibit("capacity-load")
def capacity_load(
    event: str, firm: str, shortfall: str, relief: str, quarters: list[list[Any]], block_ids: list[int]
) -> Exhibit:
    rows = [
        [moment_at(start, CLOCK), trimmed(Fraction(kw)), trimmed(above(Fraction(kw), Decimal(firm)))]
        for start, kw in quarters
    ]
    return Exhibit(
        f"Event {event}: {number(Fraction(shortfall))} kW short, with {number(Fraction(relief) * 100)}% relief",
        ["Quarter hour", "Load, kW", f"Above the firm {number(Decimal(firm))} kW"],
        rows,
        source_ids=_sources(block_ids),
    )
