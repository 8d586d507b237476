"""Saver's Switch and the thermostat pilot: credits, opt-outs, holidays and leaving."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from functools import cache

from dateutil.easter import easter
from dateutil.relativedelta import MO, TH, relativedelta

from portal.calendar import DAY, Days, Month, anniversary
from portal.language import english, say
from portal.money import number
from portal.tariffs.values import Tariff
from portal.ui.text import counted, listed
from programs.events.values import Called
from programs.load_control.formulas import BUSINESS_SWITCH_CREDIT, HOME_SWITCH_CREDIT, TAKEN_BACK, THERMOSTAT_CREDIT
from settlement.formulas import Line, Route

HOME, BUSINESS, THERMOSTAT = PROGRAMS = ("savers-switch", "savers-switch-business", "smart-thermostat")
SWITCHES = (HOME, BUSINESS)
OPT_OUT = "opt-out"
AIR_CONDITIONER, WATER_HEATER = "air-conditioner", "water-heater"


@dataclass(frozen=True, slots=True)
class Unit:
    """An air conditioner or a water heater. A heater shares the switch of the air conditioner with its number."""

    kind: str
    number: int
    tons: Decimal | None = None

    @property
    def key(self) -> str:
        return f"{self.kind}-{self.number}"

    @property
    def name(self) -> str:
        if self.kind == WATER_HEATER:
            return say("Water heater {count}", count=self.number)
        if self.kind != AIR_CONDITIONER:
            return say("Thermostat")
        if self.tons:
            return say("Air conditioner {count}, {tons} tons", count=self.number, tons=number(self.tons))
        return say("Air conditioner {count}", count=self.number)

    def __str__(self) -> str:
        return english(self.name)


THE_THERMOSTAT = Unit("thermostat", 1)


def units_of(air_conditioners: int, water_heaters: int, tons: Sequence[Decimal]) -> list[Unit]:
    sizes: Sequence[Decimal | None] = tons or [None] * air_conditioners
    heaters = (Unit(WATER_HEATER, n + 1) for n in range(water_heaters))
    return [*(Unit(AIR_CONDITIONER, n, size) for n, size in enumerate(sizes, 1)), *heaters]


def controlled(units: Iterable[Unit], excluded: Collection[str]) -> list[Unit]:
    """A heater is under control only while the air conditioner on its switch is."""
    left = [u for u in units if u.key not in excluded and Unit(AIR_CONDITIONER, u.number).key not in excluded]
    return left if any(unit.kind == AIR_CONDITIONER for unit in left) else []


def season_end(tariff: Tariff, year: int) -> date:
    """The day on which a customer must be active to get that year's credit."""
    return date(year, tariff.whole("credit_month"), 1) - DAY


def switch_credit(program: str, units: Sequence[Unit], tariff: Tariff, day: date) -> Line:
    if program == BUSINESS:
        rate, sizes = tariff.version("ton_credit"), [unit.tons for unit in units if unit.tons]
        tons, each = sum(sizes, Decimal(0)), ", ".join(map(number, sizes)) or say("None")
        amount = Fraction(tons) * Fraction(rate.value)
        return BUSINESS_SWITCH_CREDIT.line(
            amount, Route.BILL, uses=[rate], tons=tons, units=each, rate=rate.value, season_end=day
        )
    for_air, for_water = tariff.version("air_conditioner_credit"), tariff.version("water_heater_credit")
    air = sum(unit.kind == AIR_CONDITIONER for unit in units)
    water = len(units) - air
    return HOME_SWITCH_CREDIT.line(
        air * for_air.value + water * for_water.value,
        Route.BILL,
        uses=[for_air, for_water],
        equipment=listed([counted(air, "air conditioner"), counted(water, "water heater")]),
        air_conditioner_credit=for_air.value,
        water_heater_credit=for_water.value,
        season_end=day,
    )


def switch_lines(
    program: str,
    active: Days,
    units: Sequence[Unit],
    exclusions: Iterable[tuple[str, Days]],
    tariff: Tariff,
    month: Month,
) -> list[Line]:
    day = season_end(tariff, month.year)
    if month != Month.of(day + DAY) or day not in active:
        return []
    return [switch_credit(program, controlled(units, {key for key, days in exclusions if day in days}), tariff, day)]


class Outcome(StrEnum):
    """Posted lines hold these values."""

    TOOK_PART = "took-part"
    OPTED_OUT = "opted-out"
    TOO_LATE = "too-late"
    NONE_LEFT = "none-left"


def opt_out_deadline(start: datetime, day: date, tariff: Tariff) -> datetime:
    return start + timedelta(seconds=int(tariff.on(day)["opt_out_minutes"] * 60))


def outcomes(events: Sequence[Called], tariff: Tariff) -> dict[int, Outcome]:
    """What became of each of one calendar year's events, by id. Opt-outs are counted in the order they were made."""
    found = {event.event_id: Outcome.TOOK_PART for event in events}
    made = [(times[0], e) for e in events if (times := [a.at for a in e.answers if a.response == OPT_OUT])]
    used = 0
    for at, event in sorted(made, key=lambda pair: (pair[0], pair[1].start)):
        if at > opt_out_deadline(event.start, event.day, tariff):
            found[event.event_id] = Outcome.TOO_LATE
        elif used >= tariff.on(event.day).whole("yearly_opt_outs"):
            found[event.event_id] = Outcome.NONE_LEFT
        else:
            found[event.event_id] = Outcome.OPTED_OUT
            used += 1
    return found


def thermostat_lines(years_events: Sequence[Called], tariff: Tariff, month: Month) -> list[Line]:
    if not (events := [event for event in years_events if event.day in month.days]):
        return []
    outcome, rate = outcomes(years_events, tariff), tariff.version("event_credit")
    taken_part = sum(outcome[event.event_id] != Outcome.OPTED_OUT for event in events)
    shown = [
        [
            e.event_id,
            e.start.isoformat(),
            e.end.isoformat(),
            outcome[e.event_id].value,
            *(e.answers[0].ids if e.answers else ()),
        ]
        for e in events
    ]
    return [
        THERMOSTAT_CREDIT.line(
            taken_part * rate.value,
            Route.BILL,
            uses=[rate, tariff.version("yearly_opt_outs"), tariff.version("opt_out_minutes")],
            evidence=[["thermostat-events", shown]],
            called=len(events),
            taken_part=taken_part,
            rate=rate.value,
        )
    ]


def rebill_since(first_tampered: date, today: date, tariff: Tariff) -> date:
    return min(first_tampered, today - relativedelta(months=tariff.whole("rebill_months")))


def after_tampering(lines: list[Line], month: Month, since: date, found_on: date) -> list[Line]:
    """A month's credit is given as the month closes, so the month of `since` is the first to be taken back."""
    if month < Month.of(since):
        return lines
    return [TAKEN_BACK[line.kind].line(0, Route.BILL, since=since, found_on=found_on) for line in lines]


def earliest_end(start: date, today: date, tariff: Tariff) -> date:
    return max(today, anniversary(start, tariff.on(start).whole("commitment_years")) - DAY)


def takes_business_switch(rate_schedule: str) -> bool:
    """Secondary General Service is read as General Service. With no schedule on file, staff confirm it."""
    name = " ".join(rate_schedule.lower().split()).removesuffix(" service")
    return name in ("", "small general", "general", "secondary general", "sgs", "gs")


@cache
def _holidays(year: int) -> dict[date, str]:
    def observed(month: int, day: int) -> date:
        fixed = date(year, month, day)
        return fixed + DAY * {5: -1, 6: 1}.get(fixed.weekday(), 0)

    return {
        observed(1, 1): "New Year's Day",
        easter(year) - 2 * DAY: "Good Friday",
        date(year, 5, 31) + relativedelta(weekday=MO(-1)): "Memorial Day",
        observed(7, 4): "Independence Day",
        date(year, 9, 1) + relativedelta(weekday=MO(1)): "Labor Day",
        date(year, 11, 1) + relativedelta(weekday=TH(4)): "Thanksgiving Day",
        observed(12, 25): "Christmas Day",
    }


def holiday_on(day: date) -> str | None:
    """The tariffs' own seven holidays, as observed. New Year's Day can be observed in the year before."""
    return _holidays(day.year).get(day) or _holidays(day.year + 1).get(day)
