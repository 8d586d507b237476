"""Pumping contracts, rentals and late bills."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from dateutil.relativedelta import relativedelta

from portal.calendar import DAY, anniversary, day_text
from portal.errors import Refusal
from portal.money import Exact, number
from portal.tariffs.values import Tariff
from programs.charges import formulas
from settlement.formulas import Line, Route

PUMPING, RENTAL, SERVICE = "pv-pumping", "facilities-rental", "service-charges"


def percent(value: Exact) -> str:
    return f"{number(value)}%"


def _share(amount: Decimal, percentage: Decimal) -> Fraction:
    return Fraction(amount) * Fraction(percentage) / 100


def pumping_charge(installed_cost: Decimal, pump: str, tariff: Tariff) -> Line:
    base, maintenance = tariff.version("base_charge"), tariff.version(f"maintenance_{pump}")
    return formulas.PUMPING_CHARGE.line(
        -(_share(installed_cost, base.value) + Fraction(maintenance.value)),
        Route.BILL,
        uses=[base, maintenance],
        installed_cost=installed_cost,
        share=percent(base.value),
        pump=pump,
        maintenance=maintenance.value,
    )


def rental_charge(facilities: str, reproduction_cost: Decimal, tariff: Tariff) -> Line:
    share = tariff.version("facilities_rental")
    return formulas.RENTAL_CHARGE.line(
        -_share(reproduction_cost, share.value),
        Route.BILL,
        uses=[share],
        facilities=facilities,
        reproduction_cost=reproduction_cost,
        share=percent(share.value),
    )


def earliest_end(start: date, notice: date, tariff: Tariff) -> date:
    """The first day that can be a pumping contract's last, if notice is received on `notice`."""
    term_end = anniversary(start, tariff.on(start).whole("contract_years")) - DAY
    return max(term_end, notice + relativedelta(months=tariff.whole("notice_months")))


def late_charge(billed: Decimal, mailed_on: date, paid_on: date | None, today: date, tariff: Tariff) -> Line:
    share, days = tariff.version("late_charge"), tariff.version("payment_days")
    due_on = mailed_on + int(days.value) * DAY
    if (paid_on or today) <= due_on:
        state = "was paid in time" if paid_on else "is not late yet"
        raise Refusal(f"The bill {state}: its last day for payment is {day_text(due_on)}.")
    return formulas.LATE_CHARGE.line(
        -_share(billed, share.value),
        Route.BILL,
        uses=[share, days],
        billed=billed,
        mailed_on=mailed_on,
        due_on=due_on,
        share=percent(share.value),
    )
