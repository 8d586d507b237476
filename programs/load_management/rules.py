"""High 5 of 10, the season's payment and the limits on a call."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from portal.calendar import DAY, STATE_CLOCKS, Days, Month, day_text, epoch_minute, is_working_day
from portal.money import number
from portal.tariffs.values import Tariff, Version
from portal.ui.text import counted, listed
from programs.events.values import HOUR, Called, in_hours
from programs.load_management.formulas import PERFORMANCE_PAYMENT
from settlement.formulas import Gap, Line, Missing, Route, gather
from settlement.metering.demand import QUARTER_HOUR, Demand, span_demand
from settlement.metering.rules import MeterData

PROGRAM = "load-management"
CLOCK = STATE_CLOCKS["TX"]
OPTIONS = ("A", "B")
CURTAILMENT, TEST = "curtailment", "test"
BASELINE_FIGURES = ("like_days", "high_days", "adjustment_hours", "adjustment_cap")


@dataclass(frozen=True)
class Season:
    """A year's performance period, under the tariff of its first day."""

    days: Days
    tariff: Tariff

    @classmethod
    def of(cls, year: int, tariff: Tariff) -> "Season":
        months = tariff.on(date(year, 1, 1))
        first, last = (Month(year, months.whole(name)) for name in ("first_month", "last_month"))
        return cls(Days.through(first.first, last.last), tariff.on(first.first))

    @property
    def year(self) -> int:
        return self.days.start.year

    @property
    def month(self) -> Month:
        """The service month of its payment."""
        return Month.of(self.days.last)

    @property
    def payment_due(self) -> date:
        return date(self.year, self.tariff.whole("payment_month"), self.tariff.whole("payment_day"))

    def rate(self, option: str) -> Version:
        return self.tariff.version(f"rate_{option.lower()}")

    def most_events(self, option: str, kind: str = CURTAILMENT) -> int:
        return self.tariff.whole("tests" if kind == TEST else f"events_{option.lower()}")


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
        return _mean([day.kw for day in self.high_days])

    @property
    def usual_before_kw(self) -> Fraction:
        return _mean([day.before_kw for day in self.days if day.before_kw is not None])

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


def _mean(values: Sequence[Fraction]) -> Fraction:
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
        found: dict[date, Demand] = {}
        gaps: dict[date, Gap] = {}
        for day in sorted(on):
            try:
                found[day] = span_demand(meter, *window.minutes(event_day - day), CLOCK)
                blocks.update(found[day].block_ids)
            except Missing as missing:
                gaps[day] = missing.gaps[0]
        if gaps:
            first = gaps[min(gaps)]
            reason = f"Event {event.number} needs {listed(map(day_text, gaps))} for {purpose}. {first.reason}"
            raise Missing(Gap(reason, first.remedy, first.import_kind))
        return {day: demand.mean_kw for day, demand in found.items()}

    kw, load = gather(
        partial(measure, during, days, f"its {counted(len(days), 'baseline day')}"),
        partial(measure, during, [event_day], "the load in the event"),
    )
    ranked = sorted(days, key=lambda day: (kw[day], day), reverse=True)
    early = measure(before, [*ranked[: tariff.whole("high_days")], event_day], "the adjustment")
    rows = [LikeDay(day, kw[day], ranked.index(day) + 1, early.get(day)) for day in days]
    figures = early[event_day], load[event_day], tariff["adjustment_cap"]
    return Verification(event, meter.number, during, before, rows, passed_over, *figures, blocks)


@dataclass(frozen=True)
class Terms:
    option: str
    contracted_kw: Decimal
    active: Days


@dataclass(frozen=True)
class Performance:
    """A project's season. `events` has each event's sites."""

    terms: Terms
    season: Season
    events: Sequence[Sequence[Verification]]

    @property
    def savings(self) -> Fraction:
        return _mean([sum((site.savings for site in sites), Fraction(0)) for sites in self.events] or [Fraction(0)])

    @property
    def paid_kw(self) -> Fraction:
        return min(Fraction(self.terms.contracted_kw), max(Fraction(0), self.savings))

    @property
    def days(self) -> int:
        return len(self.terms.active & self.season.days)

    @property
    def payment(self) -> Fraction:
        return self._worth(self.paid_kw)

    @property
    def bonus_ceiling(self) -> Fraction:
        return self._worth(max(Fraction(0), self.savings - Fraction(self.terms.contracted_kw)))

    def _worth(self, kw: Fraction) -> Fraction:
        return kw * Fraction(self.season.rate(self.terms.option).value) * self.days / len(self.season.days)


def performance(terms: Terms, season: Season, called: Sequence[Called], meters: Sequence[MeterData]) -> Performance:
    """`called` has the whole year's events, since one before the season still spoils a baseline day."""
    called_on = {event.day for event in called}
    events = [event for event in called if event.day in season.days]
    sites = iter(gather(*(partial(verify, e, meter, called_on, season.tariff) for e in events for meter in meters)))
    return Performance(terms, season, [[next(sites) for _ in meters] for _ in events])


def payment_lines(done: Performance, shared: Collection[str]) -> list[Line]:
    """`shared` names the meters whose load the sponsor may see. Of the others it sees only the savings."""
    if not done.events:
        return []
    rate, sites = done.season.rate(done.terms.option), [site for sites in done.events for site in sites]
    shown = [
        [s.event.start.isoformat(), s.meter, str(s.savings)]
        + [str(kw) for kw in (s.unadjusted, s.adjustment, s.load) if s.meter in shared]
        for s in sites
    ]
    line = PERFORMANCE_PAYMENT.line(
        done.payment,
        Route.PAY,
        uses=[rate, *map(done.season.tariff.version, BASELINE_FIGURES)],
        evidence=[["verified-savings", shown, sorted({pk for site in sites for pk in site.block_ids})]],
        called=counted(len(done.events), "event"),
        savings=done.savings,
        contracted=done.terms.contracted_kw,
        paid=done.paid_kw,
        rate=rate.value,
        days=done.days,
        season_days=len(done.season.days),
    )
    return [line]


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
