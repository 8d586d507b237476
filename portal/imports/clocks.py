"""Placing a file's clock times on the timeline, across both clock changes."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from portal.calendar import epoch_minute
from portal.imports.problems import quoted
from portal.imports.sheet import EMPTY, Distinct, Row, Sheet

SKIPPED = "does not exist on this account's clock: the spring change skips it."
REPEATED = "happens twice as the clocks go back, and the rows do not show which is meant. Add its offset."


def readings_of(written: datetime, clock: ZoneInfo) -> tuple[datetime, datetime]:
    """The first and second time that a clock shows `written`. They are reversed if it never does."""
    if written.tzinfo:
        return written.astimezone(UTC), written.astimezone(UTC)
    return written.replace(tzinfo=clock).astimezone(UTC), written.replace(tzinfo=clock, fold=1).astimezone(UTC)


def _skipped(sheet: Sheet, column: str, index: int) -> str:
    return f"{quoted(sheet.text(column, index))} {SKIPPED}"


def place_one(sheet: Sheet, row: Row, column: str, clock: ZoneInfo) -> datetime:
    """A time that belongs to no series, such as when something was sent. A repeated one is the first."""
    first, second = readings_of(row[column], clock)
    if first > second:
        sheet.problem(row.line, column, _skipped(sheet, column, row.index))
    return first


def place_series(
    sheet: Sheet, column: str, times: Distinct, series: np.ndarray, clocks: Sequence[ZoneInfo]
) -> np.ndarray:
    """Each row's time in epoch minutes. `series` numbers the rows' meters or the like, and indexes `clocks`."""
    first, second = np.full(len(sheet), EMPTY), np.full(len(sheet), EMPTY)
    for clock in set(clocks):
        pairs = [(EMPTY, EMPTY) if t is None else tuple(map(epoch_minute, readings_of(t, clock))) for t in times.values]
        table = np.array(pairs, dtype=np.int64).reshape(-1, 2)
        on_clock = np.array([c == clock for c in clocks])[series]
        places = times.places[on_clock]
        first[on_clock], second[on_clock] = table[:, 0][places], table[:, 1][places]
    sheet.problems_at(np.flatnonzero(first > second), column, lambda index: _skipped(sheet, column, index))
    repeated = first < second
    if repeated.any():
        order = np.argsort(series, kind="stable")
        bounds = np.searchsorted(series[order], np.arange(len(clocks) + 1))
        for number in np.unique(series[repeated]).tolist():
            rows = order[bounds[number] : bounds[number + 1]]
            for row in order_repeats(rows[first[rows] != EMPTY], first, second):
                sheet.problem(sheet.lines[row], column, f"{quoted(sheet.text(column, row))} {REPEATED}")
    return first


def newest_first(times: np.ndarray) -> bool:
    steps = np.diff(times)
    return bool((steps < 0).sum() > (steps > 0).sum())


def order_repeats(rows: np.ndarray, first: np.ndarray, second: np.ndarray) -> list[int]:
    """Move one series' repeated times to their second reading where the rows' order says so; return any in doubt."""
    if newest_first(first[rows]):
        rows = rows[::-1]
    doubtful = []
    nights = defaultdict(list)
    for row in rows[first[rows] < second[rows]].tolist():
        nights[first[row] // 60].append(row)
    for hour, night in nights.items():
        later = _second_readings(night, [int(first[row]) for row in night])
        if later is None:
            # The hour is there once. It is the first if the rows lead up to it, the second if they only go on.
            hours = first[rows] // 60
            if (hours == hour - 1).any():
                continue
            if not (hours == hour + 2).any():
                doubtful.append(night[0])
            later = night
        first[later] = second[later]
    return doubtful


def _second_readings(rows: list[int], minutes: list[int]) -> list[int] | None:
    for position, (before, after) in enumerate(pairwise(minutes), 1):
        if after < before:
            return rows[position:]
    seen: Counter[int] = Counter()
    again = []
    for row, minute in zip(rows, minutes, strict=True):
        if seen[minute]:
            again.append(row)
        seen[minute] += 1
    return again or None


def place_rows(sheet: Sheet, rows: list[Row], column: str, series: Sequence[tuple[object, ZoneInfo]]) -> None:
    """Replace each row's time with the moment that it means. `series` gives each row's series and clock."""
    numbers: dict[tuple[object, ZoneInfo], int] = {}
    places, series_of = np.zeros(len(sheet), np.int64), np.zeros(len(sheet), np.int64)
    for place, (row, key) in enumerate(zip(rows, series, strict=True), 1):
        places[row.index], series_of[row.index] = place, numbers.setdefault(key, len(numbers))
    times = Distinct([None, *(row[column] for row in rows)], places)
    minutes = place_series(sheet, column, times, series_of, [clock for _, clock in numbers])
    for row in rows:
        row[column] = datetime.fromtimestamp(int(minutes[row.index]) * 60, UTC)
