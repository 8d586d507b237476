"""A row for each day, with a column for each interval."""

from datetime import date
from zoneinfo import ZoneInfo

import numpy as np

from portal.calendar import DAY, day_text, midnight
from portal.imports.problems import Report
from portal.imports.sheet import EMPTY
from settlement.metering.intake.layout import Layout
from settlement.metering.intake.placing import which_clock


def slot_starts(
    report: Report, layout: Layout, line: int, day: date, clock: ZoneInfo, values: np.ndarray
) -> np.ndarray:
    """When each of a row's cells starts, or EMPTY for one that is no interval."""
    assert layout.minutes
    first, hour = midnight(day, clock), 60 // layout.minutes
    count, filled = (midnight(day + DAY, clock) - first) // layout.minutes, values != EMPTY
    places = np.arange(len(values))
    if count < 24 * hour:
        places = _short_day(layout, line, day, values, hour)
    elif count > 24 * hour:
        if filled[24 * hour :].any():
            report.note(f"{day_text(day)} has 25 hours. Its columns were read as following one another.")
        else:
            places[2 * hour :] += hour
            report.note(f"{day_text(day)} has 25 hours and the file gives 24. The second 01:00 hour has no reading.")
    if (beyond := filled & (places >= count) & (values != 0)).any():
        report.problem(line, layout.slots[int(beyond.argmax())], f"{day_text(day)} has no such interval.")
    return np.where((places >= 0) & (places < count), first + places * layout.minutes, EMPTY)


def _short_day(layout: Layout, line: int, day: date, values: np.ndarray, hour: int) -> np.ndarray:
    hours = values[: 24 * hour].reshape(24, hour)
    empty = np.flatnonzero((hours == EMPTY).all(axis=1)).tolist()
    # The skipped hour is left empty under either of its names, or the other 23 are closed up.
    if 2 in empty or empty in ([1], [3], [23]):
        gap = 2 if 2 in empty else empty[0]
    elif layout.clock and not hours[2].any():
        gap = 2
    else:
        raise which_clock(line, f"{day_text(day)} has a reading")
    places = np.arange(len(values))
    return np.where(places // hour == gap, -1, places - hour * (places // hour > gap))
