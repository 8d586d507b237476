"""High 5 of 10: one site's savings in one event. Nothing here imports Django."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from portal.calendar import DAY, epoch_minute, is_working_day
from portal.language import say
from portal.tariffs.values import Tariff
from portal.ui.text import counted
from programs.events.measuring import measure_all
from programs.events.values import HOUR, Called
from programs.load_management.values import CLOCK
from settlement.formulas import gather
from settlement.metering.demand import QUARTER_HOUR
from settlement.metering.rules import MeterData


class Window(NamedTuple):
    """A stretch of the event's day, on the Texas clock."""

    start: datetime
    end: datetime

    def minutes(self, earlier: timedelta = timedelta()) -> tuple[int, int]:
        """In epoch minutes: the same times of day, some days earlier."""
        return epoch_minute(self.start - earlier), epoch_minute(self.end - earlier)


class LikeDay(NamedTuple):
    day: date
    kw: Fraction
    rank: int
    # Mean kW in the hours before notice. Only the chosen days have it.
    before_kw: Fraction | None

    @property
    def chosen(self) -> bool:
        return self.before_kw is not None


@dataclass(frozen=True)
class Verification:
    """One site's savings in one event."""

    event: Called
    meter: str
    during: Window
    before: Window
    # The latest first.
    days: Sequence[LikeDay]
    # Working days among them that were passed over because of another event.
    passed_over: Sequence[date]
    before_kw: Fraction
    load: Fraction
    cap_percent: Decimal
    block_ids: Collection[int]

    @property
    def high_days(self) -> list[LikeDay]:
        return [day for day in self.days if day.chosen]

    @property
    def unadjusted(self) -> Fraction:
        return mean([day.kw for day in self.high_days])

    @property
    def usual_before_kw(self) -> Fraction:
        return mean([day.before_kw for day in self.days if day.before_kw is not None])

    @property
    def uncapped(self) -> Fraction:
        return self.before_kw - self.usual_before_kw

    @property
    def cap(self) -> Fraction:
        return self.unadjusted * Fraction(self.cap_percent) / 100

    @property
    def adjustment(self) -> Fraction:
        return max(-self.cap, min(self.cap, self.uncapped))

    @property
    def baseline(self) -> Fraction:
        return self.unadjusted + self.adjustment

    @property
    def savings(self) -> Fraction:
        return self.baseline - self.load


def mean(values: Sequence[Fraction]) -> Fraction:
    return sum(values, Fraction(0)) / len(values)


def adjustment_window(notified_at: datetime, tariff: Tariff) -> Window:
    told = notified_at.astimezone(CLOCK)
    end = told.replace(minute=told.minute - told.minute % QUARTER_HOUR, second=0, microsecond=0)
    return Window(end - tariff.whole("adjustment_hours") * HOUR, end)


def like_days(day: date, called_on: Collection[date], count: int) -> tuple[list[date], list[date]]:
    """The working days before `day` with no event, latest first, and those passed over on the way."""
    found: list[date] = []
    passed_over: list[date] = []
    while len(found) < count:
        if is_working_day(day := day - DAY):
            (passed_over if day in called_on else found).append(day)
    return found, passed_over


def verify(event: Called, meter: MeterData, called_on: Collection[date], tariff: Tariff) -> Verification:
    during = Window(event.start.astimezone(CLOCK), event.end.astimezone(CLOCK))
    before, event_day = adjustment_window(event.notified_at, tariff), during.start.date()
    days, passed_over = like_days(event_day, called_on, tariff.whole("like_days"))
    blocks: set[int] = set()

    def measure(window: Window, on: Sequence[date], purpose: str) -> dict[date, Fraction]:
        def needs(days: str) -> str:
            return say("Event {event} needs {days} for {purpose}.", event=event.number, days=days, purpose=purpose)

        found = measure_all(meter, [(day, *window.minutes(event_day - day)) for day in on], CLOCK, needs)
        blocks.update(pk for demand in found for pk in demand.block_ids)
        return {day: demand.mean_kw for day, demand in zip(on, found, strict=True)}

    kw, load = gather(
        partial(measure, during, days, say("its {days}", days=counted(len(days), "baseline day"))),
        partial(measure, during, [event_day], say("the load in the event")),
    )
    ranked = sorted(days, key=lambda day: (kw[day], day), reverse=True)
    early = measure(before, [*ranked[: tariff.whole("high_days")], event_day], say("the adjustment"))
    rows = [LikeDay(day, kw[day], ranked.index(day) + 1, early.get(day)) for day in days]
    figures = early[event_day], load[event_day], tariff["adjustment_cap"]
    return Verification(event, meter.number, during, before, rows, passed_over, *figures, blocks)
