"""The reads and intervals behind a line."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any
from zoneinfo import ZoneInfo

from portal.calendar import moment_at
from portal.language import say
from portal.money import from_units, number, trimmed
from settlement.formulas import ESTIMATES
from settlement.ledger.evidence import Exhibit, by_day, daily_chart, exhibit
from settlement.metering import marks
from settlement.metering.models import IntervalBlock, Read
from settlement.metering.series import DELIVERED, PLACES, RECEIVED, Intervals

COLUMNS = {DELIVERED: say("Delivered kWh"), RECEIVED: say("Received kWh")}


def cited_intervals(block_ids: Sequence[int], start: int, stop: int) -> tuple[Intervals, list[IntervalBlock]]:
    blocks = list(IntervalBlock.objects.filter(pk__in=block_ids).select_related("meter").order_by("month"))
    return Intervals.joined([block.intervals() for block in blocks]).within(start, stop), blocks


def kwh(micro_kwh: int) -> Decimal:
    return trimmed(from_units(micro_kwh, PLACES))


@exhibit("reads")
def reads(cited: list[list[int]], channels: list[str]) -> Exhibit:
    stored = Read.objects.select_related("meter").in_bulk([read_id for read_id, _ in cited])
    rows = []
    for read_id, counted in cited:
        read = stored[read_id]
        values = [getattr(read, f"{channel}_kwh") for channel in channels]
        shares = [trimmed(Fraction(value) * counted / len(read.days)) for value in values]
        rows.append(
            [
                read.start,
                read.end,
                *map(trimmed, values),
                say("{part} of {whole}", part=counted, whole=len(read.days)),
                *shares,
            ]
        )
    names = [COLUMNS[channel] for channel in channels]
    columns = [
        say("From"),
        say("Through"),
        *names,
        say("Days that count"),
        *(say("{energy} counted", energy=n) for n in names),
    ]
    title = say("Reads of meter {meter}", meter=read.meter.number)
    return Exhibit(title, columns, rows, source_ids={read.source_id for read in stored.values()})


@exhibit("intervals")
def intervals(block_ids: list[int], start: int, stop: int, zone: str, channels: list[str]) -> Exhibit:
    found, blocks = cited_intervals(block_ids, start, stop)

    def each() -> Iterator[list[Any]]:
        columns = [found.starts, found.minutes, *map(found.channel, channels)]
        for begins, minutes, *values in zip(*(column.tolist() for column in columns), strict=True):
            yield [moment_at(begins, ZoneInfo(zone)), minutes, *map(kwh, values)]

    names = [COLUMNS[channel] for channel in channels]
    detail = list(each())
    days = [[day, *(sum(row[n] for row in rows) for n in range(2, 2 + len(names)))] for day, rows in by_day(detail)]
    shown = Exhibit(
        say("Intervals of meter {meter}", meter=blocks[0].meter.number),
        [say("Day"), *names],
        days,
        charts=[
            daily_chart(say("{energy} each day", energy=name), days, n, number, number)
            for n, name in enumerate(names, 1)
        ],
        detail_columns=[say("Start"), say("Minutes"), *names],
        detail=detail,
        source_ids={pk for block in blocks for pk in block.source_ids},
    )
    return with_estimates(shown, found, blocks, channels)


def with_estimates(shown: Exhibit, found: Intervals, blocks: list[IntervalBlock], channels: Sequence[str]) -> Exhibit:
    """Say of each interval whether it is an estimate, where any is."""
    if (flags := marks.flags(found, [block.estimated for block in blocks], channels)).any():
        shown.detail_columns.append(say("Estimated"))
        for row, estimated in zip(shown.detail, flags.tolist(), strict=True):
            row.append(say("Estimated") if estimated else "")
    return shown


@exhibit(ESTIMATES)
def estimates(meter: str, zone: str, spans: list[list[int]]) -> Exhibit:
    rows = [[moment_at(minute, ZoneInfo(zone)) for minute in span] for span in spans]
    return Exhibit(say("Estimated data of meter {meter}", meter=meter), [say("From"), say("To")], rows)
