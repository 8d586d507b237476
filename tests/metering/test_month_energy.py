"""Which reads and intervals make a month's energy, seen through a REC payment of $0.10 a kWh."""

import pytest

from portal.calendar import STATE_CLOCKS
from tests.support.contracts import solar, solar_reads
from tests.support.data import export, held, intervals_file, load, posted, refusal, settle

pytestmark = pytest.mark.django_db


def rec(run):
    return {month: amount for (month, _, kind), amount in posted(run).items() if kind == "rec_payment"}


def hourly(month, kwh=1):
    load("intervals", intervals_file("P-ROOF", month, kwh, clock=STATE_CLOCKS["NM"]))
    load("intervals", intervals_file("S-ROOF", month, 0, delivered=1, clock=STATE_CLOCKS["NM"]))


@pytest.mark.parametrize(
    ("terms", "amount"),
    [
        ({}, "31.00"),
        ({"start": "2024-02-06"}, "10.00"),
        ({"end": "2024-01-20"}, "5.00"),
        ({"start": "2024-02-15", "end": "2024-02-15"}, "1.00"),
        ({"start": "2024-02-16"}, None),
    ],
)
def test_a_read_belongs_to_the_month_of_its_end_and_is_prorated_by_active_days(terms, amount):
    solar(**terms)
    solar_reads("2024-01-16", "2024-02-15", 310)
    assert rec(settle("2024-02")).get("2024-02") == amount
    assert held() == {}


def test_two_reads_in_a_month_make_one_line_rounded_once():
    solar()
    solar_reads("2024-02-01", "2024-02-14", "0.04")
    solar_reads("2024-02-15", "2024-02-29", "0.04")
    assert rec(settle("2024-02")) == {"2024-02": "0.01"}


def test_a_month_with_no_read_is_held_until_a_read_covers_it():
    solar()
    solar_reads("2023-12-16", "2024-01-15", 100)
    settle("2024-02")
    assert "P-ROOF has no read for Feb 1, 2024 to Feb 29, 2024. Meter S-ROOF" in held()["2024-02", "ROOF"]
    solar_reads("2024-01-16", "2024-03-15", 600)
    assert rec(settle("2024-03")) == {"2024-03": "60.00"}
    assert held() == {}


def test_intervals_stand_in_on_the_accounts_clock_until_a_read_takes_their_days():
    solar()
    hourly("2024-03")
    assert rec(settle("2024-03")) == {"2024-03": "74.30"}
    solar_reads("2024-03-21", "2024-04-20", 900)
    assert rec(settle("2024-04")) == {"2024-03": "-26.40", "2024-04": "90.00"}


def test_one_missing_interval_holds_the_month():
    solar()
    hourly("2024-02", lambda start: None if (start.day, start.hour) == (10, 5) else 1)
    assert posted(settle("2024-02")) == {}
    assert "from Feb 10, 2024, 05:00 MST to Feb 10, 2024, 06:00 MST" in held()["2024-02", "ROOF"]


def test_a_gap_between_reads_holds_the_later_month():
    solar()
    solar_reads("2023-12-16", "2024-01-15", 100)
    solar_reads("2024-01-18", "2024-02-15", 100)
    assert rec(settle("2024-01")) == {"2024-01": "10.00"}
    assert posted(settle("2024-02")) == {}
    assert "gap between reads: Jan 16, 2024 to Jan 17, 2024" in held()["2024-02", "ROOF"]


def test_a_gap_before_the_start_holds_nothing():
    solar(start="2024-01-18")
    solar_reads("2023-12-16", "2024-01-15", 100)
    solar_reads("2024-01-18", "2024-02-15", 100)
    assert rec(settle("2024-02")) == {"2024-02": "10.00"}


def test_a_month_that_intervals_settled_is_no_gap():
    solar()
    solar_reads("2024-01-01", "2024-01-31", 100)
    hourly("2024-02")
    solar_reads("2024-03-01", "2024-03-31", 100)
    assert [rec(settle(month)) for month in ("2024-02", "2024-03")] == [{"2024-02": "69.60"}, {"2024-03": "10.00"}]


@pytest.mark.parametrize(("start", "is_held"), [("2024-02-03", True), ("2020-01-01", False)])
def test_days_before_the_first_read_hold_only_a_contract_that_began_that_month(start, is_held):
    solar(start=start)
    solar_reads("2024-02-05", "2024-02-29", 100)
    settle("2024-02")
    assert bool(held()) is is_held


def test_an_empty_cell_is_no_reading():
    solar()
    solar_reads("2024-02-01", "2024-02-29", 100, taken="")
    assert posted(settle("2024-02")) == {}
    assert "has no delivered kWh" in held()["2024-02", "ROOF"]


def test_a_rebill_may_move_a_reads_dates_but_no_day_counts_twice():
    solar()
    solar_reads("2024-01-16", "2024-02-15", 310)
    settle("2024-02")
    header = "meter,start,end,received_kwh\n"
    assert "overlaps the stored read" in refusal("reads", f"{header}P-ROOF,2024-02-15,2024-03-15,1")
    both = f"{header}P-ROOF,2024-03-01,2024-03-10,1\nP-ROOF,2024-03-10,2024-03-20,1"
    assert "overlaps the read on line 2" in refusal("reads", both)
    solar_reads("2024-01-16", "2024-03-02", 470)
    assert len(export("reads")) == 2
    assert rec(settle("2024-03")) == {"2024-02": "-31.00", "2024-03": "47.00"}


def test_days_that_a_displaced_estimate_leaves_uncovered_are_settled_again():
    solar()
    hourly("2024-02")
    header = "meter,start,end,delivered_kwh,received_kwh,estimated"
    load("reads", f"{header}\nP-ROOF,2024-02-01,2024-03-31,0,1000,yes\nS-ROOF,2024-02-01,2024-03-31,0,0,yes")
    assert (rec(settle("2024-02")), rec(settle("2024-03"))) == ({}, {"2024-03": "100.00"})
    solar_reads("2024-03-01", "2024-03-31", 300)
    assert rec(settle("2024-03")) == {"2024-02": "69.60", "2024-03": "-70.00"}
