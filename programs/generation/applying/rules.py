"""Which program a system belongs to, and whether it suits its site. A refusal says what would qualify."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_DOWN, Decimal
from fractions import Fraction
from functools import reduce

from portal.calendar import Days, day_text
from portal.errors import Refusal
from portal.language import say
from portal.money import number, rounded
from portal.tariffs.values import Tariff
from programs.generation.catalogue import PROGRAMS, Program

# Each kind of service, and the watts that it carries for one amp. Three phases carry √3 times the line voltage.
SERVICES = {
    "240": (say("120/240 V, as in most homes"), Decimal(240)),
    "208": (say("208 V, three-phase"), Decimal("360.3")),
    "240-3": (say("240 V, three-phase"), Decimal("415.7")),
    "480": (say("480 V, three-phase"), Decimal("831.4")),
    "4160": (say("4,160 V, three-phase"), Decimal(7205)),
    "12470": (say("12,470 V, three-phase"), Decimal(21599)),
}


@dataclass(frozen=True)
class Use:
    """A site's average yearly use, and how many days of meter history give it."""

    kwh: Decimal
    days: int = 0


def pick_program(technology: str, kw: Decimal, third_party: bool, tariffs: Mapping[str, Tariff]) -> Program:
    alike = [p for p in PROGRAMS.values() if p.technology == technology and not p.closed]
    if not (offered := [program for program in alike if program.third_party == third_party]):
        raise Refusal(
            say(
                "The biomass programs are for systems that a third party owns. If you own yours, you may be able to "
                "sell its power as a qualifying facility."
            )
        )
    for program in offered:
        if program.fits(kw, tariffs[program.code]):
            return program
    ranges = (program.sizes(tariffs[program.code]) for program in offered)
    sizes = reduce(lambda first, second: say("{first}, or {second}", first=first, second=second), ranges)
    size = f"{number(kw)} {offered[0].size_unit}"
    reason = say("No program takes {size}. The sizes that qualify are {sizes}.", size=size, sizes=sizes)
    if all(kw > tariffs[program.code]["largest_kw"] for program in offered):
        reason += " " + say("A larger system may be able to sell its power as a qualifying facility.")
    raise Refusal(reason)


def offered_output(technology: str, kw: Decimal, common: Tariff) -> Decimal:
    return rounded(kw * common[f"{technology}_yield"], 0)


def yearly_use(metered: Iterable[tuple[Days, Fraction]], common: Tariff) -> Use | None:
    """Scale the days that have readings to a year. February 29 adds no time, so twelve months are one year."""
    days, leap_days, kwh = 0, 0, Fraction(0)
    for span, delivered in metered:
        days, kwh = days + len(span), kwh + delivered
        leap_days += sum((day.month, day.day) == (2, 29) for day in span)
    return Use(rounded(kwh * 365 / (days - leap_days), 0), days) if days >= common["least_history_days"] else None


def entrance_kw(amps: int, service: str) -> Decimal:
    return amps * SERVICES[service][1] / 1000


def check_entrance(kw: Decimal, amps: int, service: str) -> None:
    if kw > (most := entrance_kw(amps, service)):
        needed = -(-Fraction(kw) * 1000 // Fraction(SERVICES[service][1]))
        raise Refusal(
            say(
                "A {amps} amp service carries {most} kW. A system up to that size would qualify, or this one with a "
                "service of {needed} amps or more.",
                amps=amps,
                most=number(most),
                needed=number(needed),
            )
        )


def check_output(kw: Decimal, expected_kwh: Decimal, use: Use, common: Tariff) -> None:
    if expected_kwh > (most := use.kwh * common["output_limit"] / 100):
        fitting = (kw * most / expected_kwh).quantize(Decimal("0.01"), ROUND_DOWN)
        raise Refusal(
            say(
                "The system would make {expected_kwh} kWh a year. The most allowed is {most} kWh, which is "
                "{output_limit}% of the {kwh} kWh that the site uses. A system of up to {fitting} kW would meet this "
                "rule.",
                expected_kwh=number(expected_kwh),
                most=number(most),
                output_limit=number(common["output_limit"]),
                kwh=number(use.kwh),
                fitting=number(fitting),
            )
        )


def check_installed(installed_on: date | None, common: Tariff) -> None:
    if installed_on and installed_on < (opened := common.date_of("installed_from")):
        raise Refusal(
            say(
                "The programs for systems installed before {day} are closed and take no applications. A system "
                "installed since then would qualify.",
                day=day_text(opened),
            )
        )
