"""What a qualifying facility is paid and charged for a month, in New Mexico and Texas."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import Any
from zoneinfo import ZoneInfo

from portal.calendar import DAY, MARKET_CLOCK, Days, Month, moment_at
from portal.tariffs.values import Tariff
from programs.qf import formulas
from settlement.arrays import exact_sum
from settlement.formulas import Formula, Line, Route, gather
from settlement.market.rules import KWH_PER_MWH, Prices, value_of
from settlement.metering.rules import MeterData, complete_intervals, month_energy
from settlement.metering.series import CHANNELS, MICRO, RECEIVED

NEW_MEXICO, TEXAS = "qf-nm", "qf-tx"
# SPP's name for the charge on a facility that it registered by force.
FORCED_CHARGE = "FRQFMC"


class Registration(StrEnum):
    SELF = "self"
    COMPANY = "company"
    FORCED = "forced"
    NONE = "none"


class Metering(StrEnum):
    SEPARATE = "separate"
    NET = "net"
    LOAD_DISPLACEMENT = "load-displacement"


FORMS: dict[str, dict[Registration, list[Metering]]] = {
    NEW_MEXICO: {
        Registration.SELF: [Metering.SEPARATE],
        Registration.COMPANY: [Metering.SEPARATE],
        Registration.NONE: list(Metering),
    },
    TEXAS: {registration: [Metering.SEPARATE] for registration in Registration if registration != Registration.NONE},
}


@dataclass(slots=True)
class Terms:
    program: str
    active: Days
    registration: str
    metering: str
    loss_factor: Decimal | None
    retail: bool
    # The account's clock, which only net metering keeps; all else is on the market's.
    clock: ZoneInfo


@dataclass(slots=True)
class ScheduledHour:
    id: int
    # Epoch minutes.
    start: int
    mwh: Decimal
    submitted_at: datetime


@dataclass(slots=True)
class Charge:
    id: int
    name: str
    amount: Decimal


@dataclass(slots=True)
class Inputs:
    meter: MeterData
    real_time: Prices
    day_ahead: Prices
    # The month's, in order.
    schedule: Sequence[ScheduledHour]
    charges: Sequence[Charge]


def monthly_lines(terms: Terms, tariff: Tariff, month: Month, inputs: Inputs) -> list[Line]:
    lines = energy_lines(terms, tariff, month, inputs)
    if not month.days & terms.active:
        return lines
    if terms.registration in (Registration.COMPANY, Registration.FORCED):
        lines.append(passed_on(formulas.MARKET_CHARGES, [c for c in inputs.charges if c.name != FORCED_CHARGE]))
    if terms.registration == Registration.FORCED:
        forced = [charge for charge in inputs.charges if charge.name == FORCED_CHARGE]
        lines.append(passed_on(formulas.FORCED_REGISTRATION_CHARGES, forced))
    if terms.registration == Registration.COMPANY and terms.program == TEXAS:
        lines.append(fee(formulas.SCHEDULING_CHARGE, tariff))
    if terms.registration == Registration.COMPANY and terms.active.start in month.days:
        lines.append(fee(formulas.REGISTRATION_FEE, tariff))
    if terms.program == TEXAS or not terms.retail:
        lines.append(fee(formulas.SERVICE_CHARGE, tariff))
    return lines


def energy_lines(terms: Terms, tariff: Tariff, month: Month, inputs: Inputs) -> list[Line]:
    if terms.metering == Metering.NET:
        return [net_energy(terms, month, inputs.meter, inputs.real_time)]
    days = month.days & terms.active
    if not days or terms.metering == Metering.LOAD_DISPLACEMENT:
        return []
    if terms.registration != Registration.SELF:
        return [metered_energy(terms, days, inputs.meter, inputs.real_time)]
    start, stop = days.minutes(MARKET_CLOCK)
    hours = [hour for hour in inputs.schedule if start <= hour.start < stop]
    if terms.program == NEW_MEXICO:
        return [scheduled_energy(formulas.DAY_AHEAD_NM, terms, hours, inputs.day_ahead)]
    in_time: list[ScheduledHour] = []
    late: list[ScheduledHour] = []
    for hour in hours:
        cutoff = day_ahead_cutoff(tariff, moment_at(hour.start, MARKET_CLOCK).date())
        (in_time if hour.submitted_at <= cutoff else late).append(hour)
    lines: list[Line] = gather(
        lambda: scheduled_energy(formulas.DAY_AHEAD_TX, terms, in_time, inputs.day_ahead),
        lambda: scheduled_energy(formulas.LATE_SCHEDULE_TX, terms, late, inputs.real_time),
    )
    for line in lines:
        line.uses = [tariff.version("day_ahead_cutoff")]
    return lines


def day_ahead_cutoff(tariff: Tariff, operating_day: date) -> datetime:
    """The last moment at which a Texas schedule still earns the day-ahead price."""
    return datetime.combine(operating_day - DAY, time(tariff.whole("day_ahead_cutoff")), MARKET_CLOCK)


def metered_energy(terms: Terms, days: Days, meter: MeterData, prices: Prices) -> Line:
    """Each interval's kWh at the mean of the real-time prices inside it."""
    span = days.minutes(MARKET_CLOCK)
    (intervals, block_ids), _ = gather(
        lambda: complete_intervals(meter, [RECEIVED], days, MARKET_CLOCK), lambda: prices.require([span])
    )
    kwh = Fraction(exact_sum(intervals.channel(RECEIVED)), MICRO)
    formula = formulas.ENERGY_NM if terms.program == NEW_MEXICO else formulas.ENERGY_TX
    evidence = [["priced-intervals", block_ids, *span, prices.block_id]]
    return _energy(formula, terms, value_of(intervals, RECEIVED, prices), kwh / KWH_PER_MWH, prices, evidence, kwh=kwh)


def scheduled_energy(formula: Formula, terms: Terms, hours: Sequence[ScheduledHour], prices: Prices) -> Line:
    """Each scheduled hour at its price. An hour with no schedule is no sale."""
    prices.require([(hour.start, hour.start + 60) for hour in hours])
    value = sum((prices.at(hour.start, 60) * Fraction(hour.mwh) for hour in hours), Fraction(0))
    mwh = Fraction(sum(hour.mwh for hour in hours))
    evidence = [["schedule", [hour.id for hour in hours], prices.block_id]] if hours else []
    return _energy(formula, terms, value, mwh, prices, evidence, mwh=mwh, hours=len(hours))


def _energy(
    formula: Formula, terms: Terms, value: Fraction, sold_mwh: Fraction, prices: Prices, evidence: Any, **facts: Any
) -> Line:
    amount = value
    if terms.program == NEW_MEXICO:
        amount *= _loss_factor(terms)
        facts["loss_factor"] = terms.loss_factor
    if sold_mwh:
        facts["average_price"] = value / sold_mwh
    return formula.line(amount, Route.PAY, evidence=evidence, value=value, location=prices.location, **facts)


def net_energy(terms: Terms, month: Month, meter: MeterData, prices: Prices) -> Line:
    """The month's excess at its mean real-time price, which counts as it is even when negative."""
    energy = month_energy(meter, CHANNELS, month, terms.active, terms.clock)
    facts: dict[str, Any] = {"received": energy.received, "delivered": energy.delivered}
    if not energy.excess:
        return formulas.NO_NET_ENERGY.line(0, Route.THRESHOLD, evidence=energy.evidence, **facts)
    return formulas.NET_ENERGY.line(
        energy.excess * prices.mean() / KWH_PER_MWH * _loss_factor(terms),
        Route.THRESHOLD,
        evidence=[*energy.evidence, ["mean-price", [prices.block_id]]],
        kwh=energy.excess,
        price=prices.mean(),
        loss_factor=_loss_factor(terms),
        location=prices.location,
        **facts,
    )


def _loss_factor(terms: Terms) -> Fraction:
    if terms.loss_factor is None:
        raise ValueError("A New Mexico facility that sells energy needs a loss factor.")
    return Fraction(terms.loss_factor)


def passed_on(formula: Formula, charges: Sequence[Charge]) -> Line:
    charged = sum((charge.amount for charge in charges), Decimal(0))
    evidence = [["market-charges", [charge.id for charge in charges]]] if charges else []
    return formula.line(-charged, Route.PAY, evidence=evidence, charged=charged, count=len(charges))


def fee(formula: Formula, tariff: Tariff) -> Line:
    """A fixed amount, due in full for a month with any active day."""
    version = tariff.version(formula.kind)
    return formula.line(-version.value, Route.PAY, uses=[version], fee=version.value)


def payment_due(tariff: Tariff, run_month: Month) -> date:
    return (run_month + 1).first.replace(day=tariff.whole("payment_day"))
