"""When an event may be called. Nothing here imports Django."""

from collections.abc import Mapping
from datetime import datetime, time, timedelta

from portal.calendar import is_working_day
from portal.money import number
from programs.events.values import in_hours
from programs.load_management.values import CLOCK, TEST, Season


def call_problems(kind: str, start: datetime, end: datetime, now: datetime | None, season: Season) -> list[str]:
    """Why nobody can be called for these times. An extension passes no `now`, as it needs no new notice."""
    start, end, tariff = start.astimezone(CLOCK), end.astimezone(CLOCK), season.tariff
    earliest, latest, over = (
        datetime.combine(start.date(), time(tariff.whole(name)), CLOCK)
        for name in ("earliest_start", "latest_start", "latest_end")
    )
    hours, notice = in_hours(end - start), timedelta(minutes=tariff.whole("notice_minutes"))
    faults: Mapping[str, bool] = {
        f"The season runs from {season.days}.": start.date() not in season.days,
        "Events are on working days only.": not is_working_day(start.date()),
        f"An event starts from {earliest:%H:%M} to {latest:%H:%M %Z}.": not earliest <= start <= latest,
        f"An event must be over by {over:%H:%M %Z}.": end > over,
        f"An event lasts at most {number(tariff['longest_hours'])} hours.": hours > tariff["longest_hours"],
        f"A test lasts {number(tariff['test_hours'] * 60)} minutes.": kind == TEST and hours != tariff["test_hours"],
        f"Sponsors need {tariff.whole('notice_minutes')} minutes' notice.": now is not None and start - now < notice,
    }
    return [fault for fault, found in faults.items() if found]
