"""Meter tests, and the period that a failed one corrects."""

from datetime import date
from decimal import Decimal

from portal.calendar import DAY, Days
from portal.tariffs.values import Tariff

REGISTERS_NOTHING = Decimal(-100)


def earliest_test(tariff: Tariff, noticed_on: date) -> date:
    return noticed_on + tariff.whole("test_notice_days") * DAY


def fails(tariff: Tariff, error_percent: Decimal) -> bool:
    return abs(error_percent) > tariff["meter_tolerance"]


def default_period(tariff: Tariff, last_test_on: date, test_on: date) -> Days:
    """The shorter of the last half of the time since the last test, in whole days, and the tariff's limit."""
    return Days(
        test_on - min((test_on - last_test_on).days // 2, tariff.whole("longest_correction_days")) * DAY, test_on
    )


def correction_due(tariff: Tariff, noticed_on: date) -> date:
    return noticed_on + tariff.whole("correction_payment_days") * DAY
