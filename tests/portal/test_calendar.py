from datetime import date

import pytest

from portal.calendar import MARKET_CLOCK, Days, Month, anniversary, is_working_day


@pytest.mark.parametrize(("month", "hours"), [("2024-03", 743), ("2024-11", 721), ("2024-02", 696), ("2023-12", 744)])
def test_a_month_has_its_clock_change(month, hours):
    start, stop = Month.parse(month).days.minutes(MARKET_CLOCK)
    assert stop - start == hours * 60


@pytest.mark.parametrize("text", ["2024-13", "2024-3", "24-03", "0001-01", "2024-03-01", ""])
def test_a_bad_month_is_refused(text):
    with pytest.raises(ValueError, match="YYYY-MM"):
        Month.parse(text)


def test_days_without_others():
    def days(first, last):
        return Days.through(date(2024, 1, first), date(2024, 1, last))

    assert days(5, 25).without([days(20, 30), days(1, 6), days(10, 12)]) == [days(7, 9), days(13, 19)]


@pytest.mark.parametrize(
    ("day", "working"), [("2021-12-31", False), ("2026-07-03", False), ("2024-06-19", False), ("2024-03-29", True)]
)
def test_working_days_leave_out_observed_federal_holidays(day, working):
    assert is_working_day(date.fromisoformat(day)) is working


def test_a_leap_day_comes_round_on_march_first():
    assert anniversary(date(2012, 2, 29), 10) == date(2022, 3, 1)
    assert anniversary(date(2012, 2, 29), 12) == date(2024, 2, 29)
