"""The `intervals` file, checked as arrays."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from portal.accounts.models import Meter
from portal.calendar import moment_at, moment_text
from portal.errors import Refusal
from portal.imports import cells
from portal.imports.clocks import place_series
from portal.imports.exports import Export
from portal.imports.identifiers import find
from portal.imports.kinds import Kind, Load, Option
from portal.imports.models import CURRENT
from portal.imports.problems import BadFile
from portal.imports.sheet import EMPTY, Column, Sheet
from portal.money import from_units, trimmed
from settlement.metering import marks
from settlement.metering.interval_storage import Incoming, store_intervals
from settlement.metering.read_files import DELIVERED_KWH, ESTIMATED, METER, RECEIVED_KWH, meter_named, require_a_channel
from settlement.metering.series import CHANNELS, LONGEST_MINUTES, NO_READING, PLACES, Intervals


def load_intervals(sheet: Sheet, load: Load) -> None:
    require_a_channel(sheet)
    meters, series = _meters(sheet, load.option("meter"))
    times = sheet.distinct("start")
    minutes = sheet.units("minutes")
    channels = {name: sheet.units(f"{name}_kwh") for name in CHANNELS if sheet.has(f"{name}_kwh")}
    estimated = sheet.distinct(ESTIMATED).spread(int) == 1 if sheet.has("estimated") else None
    if None in meters:
        sheet.check()
    known = [meter for meter in meters if meter]
    starts = place_series(sheet, "start", times, series, [meter.account.clock for meter in known])
    sheet.check()
    for values in channels.values():
        values[values == EMPTY] = NO_READING

    rows = _in_order(sheet, known, series, starts, minutes, channels)
    bounds = np.searchsorted(series[rows], np.arange(len(known) + 1))
    incoming = []
    for meter, low, high in zip(known, bounds[:-1], bounds[1:], strict=True):
        own = rows[low:high]
        intervals = Intervals.of(starts[own], minutes[own], {name: values[own] for name, values in channels.items()})
        incoming.append(Incoming(meter, intervals, own, None if estimated is None else estimated[own]))
    store_intervals(sheet, load, incoming)


def _meters(sheet: Sheet, named: str | None) -> tuple[list[Meter | None], np.ndarray]:
    """The file's meters, None for an unknown one, and the place among them of each row's."""
    if named:
        if len(set(sheet.distinct(replace(METER, required=False, cell=cells.Text(200))).values) - {None}) > 1:
            raise BadFile("The file holds several meters, so --meter cannot name them. Leave it out.")
        try:
            return [meter_named(named)], np.zeros(len(sheet), np.int64)
        except Refusal as refusal:
            raise BadFile(str(refusal)) from None
    if not sheet.has("meter"):
        raise BadFile("The header lacks the column meter. For a file that holds one meter, name it (--meter).")
    written = sheet.distinct(METER)
    numbers = {number: place for place, number in enumerate(dict.fromkeys(written.values))}
    series = np.array([numbers[number] for number in written.values])[written.places]
    found, causes = find(Meter.objects.select_related("account"), filter(None, numbers))
    names = list(numbers)
    if causes:
        unknown = np.flatnonzero(np.isin(series, [numbers[number] for number in causes]))
        sheet.problems_at(unknown, "meter", lambda index: causes[names[series[index]]])
    return [found.get(number) for number in names], series


def _in_order(
    sheet: Sheet,
    meters: list[Meter],
    series: np.ndarray,
    starts: np.ndarray,
    minutes: np.ndarray,
    channels: dict[str, np.ndarray],
) -> np.ndarray:
    """The rows by meter and time, less exact repeats. Two values for one time, or an overlap, are refused."""
    keys = (series.astype(np.int64) << 32) + starts
    rows = np.argsort(keys, kind="stable")
    steps = np.diff(keys[rows])
    if (steps >= minutes[rows[:-1]]).all():
        return rows
    for position in np.flatnonzero(steps < minutes[rows[:-1]]).tolist():
        before, row = rows[position], rows[position + 1]
        columns = {"minutes": minutes, **{f"{name}_kwh": values for name, values in channels.items()}}
        differs = next((name for name, values in columns.items() if values[before] != values[row]), None)
        if steps[position] or differs:
            meter = meters[series[row]]
            which = f"meter {meter.number} at {moment_text(moment_at(starts[row], meter.account.clock))}"
            if steps[position]:
                sheet.problem(
                    sheet.lines[row], "start", f"{which} overlaps the interval on line {sheet.lines[before]}."
                )
            else:
                cause = f"{which} is also on line {sheet.lines[before]}, with a different value."
                sheet.problem(sheet.lines[row], differs or "", cause)
    sheet.check()
    return rows[np.concatenate([[True], steps > 0])]


def interval_rows(meter: str) -> Iterator[tuple[Any, ...]]:
    found = meter_named(meter)

    def rows() -> Iterator[tuple[Any, ...]]:
        for block in found.interval_blocks.filter(CURRENT).order_by("month").iterator(chunk_size=12):
            intervals = block.intervals()
            columns = [intervals.starts, intervals.minutes, *map(intervals.channel, CHANNELS)]
            columns.append(marks.flags(intervals, [block.estimated], CHANNELS))
            for start, minutes, *readings, estimated in zip(*(column.tolist() for column in columns), strict=True):
                kwh = [None if value == NO_READING else trimmed(from_units(value, PLACES)) for value in readings]
                yield found.number, moment_at(start, found.account.clock), minutes, *kwh, "yes" if estimated else None

    return rows()


INTERVALS = Kind(
    "intervals",
    "Interval data",
    "kWh for each five minutes, quarter hour or hour.",
    [
        replace(METER, required=False, help="A meter already imported. Needed unless you name the meter."),
        Column(
            "start",
            cells.TimeOnThe(1),
            "When the interval begins. With no offset, on the account's clock.",
            "2024-03-01 12:00",
            required=True,
        ),
        Column("minutes", cells.Whole(minimum=1, maximum=LONGEST_MINUTES), "Its length.", "15", required=True),
        replace(DELIVERED_KWH, example="0.2"),
        replace(RECEIVED_KWH, example="1.375"),
        ESTIMATED,
    ],
    load_intervals,
    order=50,
    options=(Option("meter", "Meter", "For a file that holds one meter: its number, whatever the file says."),),
)
INTERVALS_EXPORT = Export(
    "intervals",
    "Interval data",
    INTERVALS.column_names,
    interval_rows,
    (Option("meter", "Meter", "Its number.", required=True),),
)
