"""What these programs add to shared pages."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.urls import reverse
from django.utils import timezone

from portal.accounts.models import User
from portal.money import dollars, number
from portal.tariffs.queries import tariff_on
from portal.ui import work
from portal.ui.text import counted
from programs.enrollment.models import Enrollment
from programs.events.dispatch import Candidate
from programs.events.queries import called, year_of
from programs.load_control import limits, rules
from programs.load_control.models import Device, Tampering
from programs.load_control.rules import BUSINESS, HOME, THERMOSTAT


def highlights(program: str, today: date) -> list[tuple[str, str]]:
    tariff = tariff_on(program, today)
    if program == THERMOSTAT:
        return [("Each event", dollars(tariff["event_credit"])), ("Opt-outs a year", number(tariff["yearly_opt_outs"]))]
    hours = ("Control, at most", f"{number(tariff['yearly_hours'])} hours a year")
    if program == BUSINESS:
        return [("Each ton", f"{dollars(tariff['ton_credit'])} a year"), hours]
    air, water = (f"{dollars(tariff[name])} a year" for name in ("air_conditioner_credit", "water_heater_credit"))
    return [("Each air conditioner", air), ("Each water heater", water), hours]


def _figures(enrollment: Enrollment, units: list[rules.Unit], today: date) -> list[tuple[str, str, str]]:
    program, pk = enrollment.program, enrollment.pk
    tariff = tariff_on(program, today)
    if program == THERMOSTAT:
        outcomes = list(rules.outcomes(called([pk], year_of(today))[pk], tariff).values())
        allowed = tariff.whole("yearly_opt_outs")
        left = max(0, allowed - outcomes.count(rules.Outcome.OPTED_OUT))
        return [
            ("Credit", dollars(tariff["event_credit"]), "For each event"),
            ("Opt-outs left", f"{left} of {allowed}", f"For {today.year}"),
        ]
    hours = limits.hours_left([Candidate(pk, enrollment.number, program, enrollment.account_id, "")], today)[pk]
    last = rules.season_end(tariff, today.year)
    return [
        (
            "Yearly credit",
            dollars(rules.switch_credit(program, units, tariff, last).amount),
            f"If you are in it on {last:%B} {last.day}",
        ),
        ("Hours of control left", f"{number(hours, 2)} of {number(tariff['yearly_hours'])}", f"For {today.year}"),
    ]


def equipment(user: User, enrollment: Enrollment) -> dict[str, Any] | None:
    if enrollment.program not in (HOME, BUSINESS, THERMOSTAT):
        return None
    today, units = timezone.localdate(), enrollment.equipment.units
    devices = {device.unit: device for device in enrollment.devices.filter(removed_on=None)}
    exclusions = list(enrollment.exclusions.order_by("start"))
    standing = {e.unit: e for e in exclusions if e.stop is None}
    switched = enrollment.program in rules.SWITCHES
    controlled = rules.controlled(units, {e.unit for e in exclusions if today in e.days}) if switched else units
    ended = bool(enrollment.end and enrollment.end < today)
    case = Tampering.objects.filter(enrollment=enrollment).first()
    return {
        "enrollment": enrollment,
        "figures": () if ended or case else _figures(enrollment, controlled, today),
        "units": [(unit, devices.get(unit.key), standing.get(unit.key), unit in controlled) for unit in units],
        "switched": switched,
        "over": ended or case,
        "case": case,
    }


def devices_to_collect(user: User, today: date) -> Iterator[work.Item]:
    if count := Device.objects.filter(removed_on=None, enrollment__end__lt=today).count():
        url = f"{reverse('load_control:devices')}?where=to-collect"
        yield work.Item(f"Collect {counted(count, 'device')}", "Their enrollments have ended.", url)
