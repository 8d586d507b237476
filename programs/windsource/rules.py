"""Windsource's charge, and how long a subscription binds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from itertools import count
from math import ceil
from zoneinfo import ZoneInfo

from dateutil.relativedelta import relativedelta

from portal.calendar import DAY, Days, Month, anniversary
from portal.money import Exact
from portal.tariffs.values import Tariff
from programs.windsource.formulas import BLOCK_CHARGE, ENERGY_CHARGE
from settlement.formulas import Evidence, Line, Route
from settlement.metering.rules import MeterData, month_energy
from settlement.metering.series import DELIVERED

WINDSOURCE = "windsource"
# In place of a number of blocks: 100% of the energy used.
ALL = "all"


@dataclass(frozen=True, slots=True)
class Terms:
    active: Days
    blocks: str
    clock: ZoneInfo


def block_charge(blocks: int, tariff: Tariff) -> Line:
    rate, size = tariff.version("block_charge"), tariff.version("block_kwh")
    return BLOCK_CHARGE.line(
        -blocks * rate.value,
        Route.BILL,
        uses=[rate, size],
        blocks=blocks,
        block_kwh=size.value,
        kwh=blocks * size.value,
        rate=rate.value,
    )


def energy_charge(kwh: Exact, tariff: Tariff, evidence: list[Evidence] | None = None) -> Line:
    rate = tariff.version("energy_charge")
    amount = -Fraction(kwh) * Fraction(rate.value)
    return ENERGY_CHARGE.line(amount, Route.BILL, uses=[rate], evidence=evidence or (), kwh=kwh, rate=rate.value)


def monthly_lines(terms: Terms, tariff: Tariff, month: Month, meter: MeterData | None) -> list[Line]:
    if terms.blocks != ALL:
        return [block_charge(int(terms.blocks), tariff)] if terms.active & month.days else []
    assert meter is not None
    energy = month_energy(meter, [DELIVERED], month, terms.active, terms.clock)
    return [energy_charge(energy.delivered, tariff, energy.evidence)]


def earliest_end(since: date, notice: date, tariff: Tariff, *, residential: bool) -> date:
    """The first day that can be a subscription's last, if it began on `since` and notice is given on `notice`."""
    kind = "residential" if residential else "business"
    years = tariff.whole(f"{kind}_years")
    noticed = notice + relativedelta(months=tariff.whole(f"{kind}_notice_months"))
    if residential:
        return max(anniversary(since, years) - DAY, noticed)
    return next(renewal - DAY for n in count(years) if (renewal := anniversary(since, n)) >= noticed)


def next_month(day: date) -> date:
    """When a new subscription or a new size begins, so that no block is charged in full for part of a month."""
    return (Month.of(day) + 1).first


def moves_on(blocks: str, moving_day: date) -> date:
    """The first day at the new account. Blocks finish the month at the old one, and so are charged once."""
    return moving_day if blocks == ALL else next_month(moving_day - DAY)


def block_kwh(blocks: str, tariff: Tariff) -> int:
    return ceil(int(blocks) * tariff["block_kwh"])


def monthly_cost(blocks: str, average_kwh: int, tariff: Tariff) -> Fraction:
    line = energy_charge(average_kwh, tariff) if blocks == ALL else block_charge(int(blocks), tariff)
    return -Fraction(line.amount)


def supply_on(supply: Mapping[date, int], day: date) -> int:
    """`supply` gives the kWh a month from each day on. Before the first there is none."""
    return supply[max(days)] if (days := [start for start in supply if start <= day]) else 0


def subscribed_on(subscribed: Iterable[tuple[Days, int]], day: date) -> int:
    return sum(kwh for days, kwh in subscribed if day in days)


def room(supply: Mapping[date, int], subscribed: Sequence[tuple[Days, int]], since: date) -> int:
    """The kWh a month that are spare on every day from `since` on, as a subscription has no end. It may be negative."""
    tightening = {since, *supply, *(days.start for days, _ in subscribed)}
    return min(supply_on(supply, day) - subscribed_on(subscribed, day) for day in tightening if day >= since)
