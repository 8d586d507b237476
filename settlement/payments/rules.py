from datetime import date
from decimal import Decimal
from fractions import Fraction

from portal.calendar import DAY, is_working_day
from settlement.formulas import Route


def is_due(route: str, cents: int, *, threshold_cents: int, ended: bool) -> bool:
    """Whether a balance is proposed for payment. A negative one carries forward."""
    return cents > 0 and (route == Route.PAY or cents >= threshold_cents or ended)


def is_large(change: Fraction, base: Fraction, *, percent: Decimal, least: Decimal) -> bool:
    return abs(change) >= Fraction(least) and abs(change) * 100 >= abs(base) * Fraction(percent)


def next_banking_day(day: date) -> date:
    """The Federal Reserve is open on every working day."""
    day += DAY
    while not is_working_day(day):
        day += DAY
    return day
