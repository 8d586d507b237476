"""Utilities' own layouts."""

from datetime import date, time

import pytest

from settlement.metering.intake import headers
from tests.support.contracts import premises
from tests.support.data import load, refusal
from tests.support.feeds import intervals, workbook


@pytest.fixture(autouse=True)
def meter(db):
    premises("M")


def take(text, **options):
    return load("intervals", text.replace(" | ", "\n") if isinstance(text, str) else text, meter="S-M", **options)


TWO = ["07-01 23:00-06 30 1.5/0", "07-01 23:30-06 30 0/0.25"]
SAME = {
    "notes and inclusive ends": (
        "Name,Test | Account Number,12 |  | TYPE,DATE,START TIME,END TIME,IMPORT (kWh),EXPORT (kWh),COST"
        " | Electric usage,2024-07-01,23:00,23:29,1.5,0,$0.20 | Electric usage,2024-07-01,23:30,23:59,0,0.25,$0"
        " | Natural gas usage,2024-07-01,23:00,23:59,4,0,$1 | Total,,,,1.5,0.25,"
    ),
    "12-hour clock and the unit in a note": (
        "UOM,kWh | Meter Number,Date,Start Time,Duration,Consumption,Generation,Net"
        " | 9,7/1/2024,11:00 PM,30,1.5,0,1.5 | 9,7/1/2024,11:30 PM,30,0,-0.25,-0.25"
    ),
    "a direction column": (
        "ESIID,USAGE_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH,CONSUMPTION_SURPLUSGENERATION"
        " | '1,07/01/2024,23:00,23:30,1.5,Consumption | '1,07/01/2024,23:30,00:00,0,Consumption"
        " | '1,07/01/2024,23:00,23:30,0,Surplus Generation | '1,07/01/2024,23:30,00:00,.25,Surplus Generation"
    ),
    "a direction under any name": (
        "Start,Channel,Wh | 2024-07-01 23:00,Import,1500 | 2024-07-01 23:00,Export,0"
        " | 2024-07-01 23:30,Import,0 | 2024-07-01 23:30,Export,250"
    ),
    "one signed column, newest first": "Interval End,Net MWh | 2024-07-02 00:00,(0.00025) | 2024-07-01 23:30,0.0015",
    "signed usage and a unit column": (
        "Date,Start Time,Usage,Units | 2024-07-01,23:00,1.5,kWh | 2024-07-01,23:30,-0.25,kWh"
    ),
    "power, ending at 24:00": "Date,End Time,Delivered kW,Received kW | 7/1/24,23:30,3,0 | 7/1/24,24:00,0,0.5",
    "midnight under the day it ends": (
        "Date,End Time,Net kWh | 7/1/24,22:30, | 7/1/24,23:00, | 7/1/24,23:30,1.5 | 7/1/24,00:00,-0.25"
    ),
    "demand beside energy": "Start,Net kWh,Demand kW | 2024-07-01 23:00,1.5,3 | 2024-07-01 23:30,-0.25,0",
    "a header repeated": "Start,Net kWh | 2024-07-01 23:00,1.5 | Start,Net kWh | 2024-07-01 23:30,-0.25",
    "utc by the header": (
        "Start (UTC),End (UTC),Net kWh | 2024-07-02 05:00,2024-07-02 05:29:59,1.5"
        " | 2024-07-02 05:30,2024-07-02 05:59:59,-0.25"
    ),
    "epoch seconds": "start,net_kwh | 1719896400,1.5 | 1719898200,-0.25",
    "date and time cells": workbook(
        [["Date", "Start Time", "Net kWh"], [date(2024, 7, 1), time(23), 1.5], [date(2024, 7, 1), time(23, 30), -0.25]]
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_an_export_reads_the_same_in_each_layout_and_says_how_it_was_read(form):
    record = take(SAME[form])
    assert intervals() == TWO
    assert any(note.startswith("Read so:") for note in record.notes)
    assert record.first_rows["rows"][0] == ["S-M", "Jul 1, 2024, 23:00 MDT", "30", "1.5", "0"]


def night(day, header, *rows):
    return " | ".join([f"Date,{header},Usage kWh", *(f"{day},{row}" for row in rows)])


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("Start Time", "00:30 01:00 01:30 01:00 01:30 02:00"),
        ("End Time", "01:00 01:30 01:00 01:30 02:00 02:30"),
        ("End Time", "01:00 01:30 02:00 01:30 02:00 02:30"),
        ("Start Time,End Time", "00:30,00:59 01:00,01:29 01:30,01:59 01:00,01:29 01:30,01:59 02:00,02:29"),
        ("Start Time,End Time", "00:30,01:00 01:00,01:30 01:30,01:00 01:00,01:30 01:30,02:00 02:00,02:30"),
        ("Start Time,End Time", "00:30,01:00 01:00,01:30 01:30,02:00 02:00,01:30 01:30,02:00 02:00,02:30"),
    ],
)
def test_a_25_hour_day_with_no_offsets(header, times, newest_first):
    rows = [f"{when},{n}" for n, when in enumerate(times.split())]
    take(night("2024-11-03", header, *(rows[::-1] if newest_first else rows)))
    starts = ["00:30-06", "01:00-06", "01:30-06", "01:00-07", "01:30-07", "02:00-07"]
    assert intervals() == [f"11-03 {start} 30 {n}/" for n, start in enumerate(starts)]


@pytest.mark.parametrize(
    ("header", "rows", "options"),
    [
        ("Start Time", "00:00,0 01:00,1 03:00,2 04:00,3", {}),
        ("Start Time", "00:00,0 01:00,1 02:00, 03:00,2 04:00,3", {}),
        ("Start Time", "00:00,0 01:00,1 02:00,0 03:00,2 04:00,3", {"clock": "account"}),
        ("Hour Ending", "1,0 2,1 4,2 5,3", {}),
        ("Hour Ending", "1,0 3,1 4,2 5,3", {}),
        ("Start Time,End Time", "00:00,01:00,0 01:00,03:00,1 03:00,04:00,2 04:00,05:00,3", {}),
        ("Start Time,End Time", "00:00,00:59,0 01:00,01:59,1 02:00,02:59,2 04:00,04:59,3", {}),
        ("Start Time", "00:00,0 01:00,1 02:00,2 03:00,3", {"clock": "mountain-standard"}),
    ],
)
def test_a_23_hour_day_with_no_offsets(header, rows, options):
    take(night("2024-03-10", header, *rows.split()), **options)
    assert intervals() == [
        f"03-10 {at} 60 {n}/" for n, at in enumerate(["00:00-07", "01:00-07", "03:00-06", "04:00-06"])
    ]


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("hours", [range(1, 26), [1, 2, 25, *range(3, 25)]])
def test_hour_ending_25_is_the_last_hour_or_the_repeated_one_by_where_it_stands(hours, step):
    written = [("11/2/2024", 24), *(("11/3/2024", hour) for hour in hours), ("11/4/2024", 1)]
    rows = [f"{day},{hour},{n}" for n, (day, hour) in enumerate(written)]
    take(" | ".join(["Date,Hour Ending,Usage kWh", *rows[::step]]))
    starts = ["02 23:00-06", "03 00:00-06", "03 01:00-06", *(f"03 {h:02}:00-07" for h in range(1, 24)), "04 00:00-07"]
    assert intervals() == [f"11-{start} 60 {n}/" for n, start in enumerate(starts)]


def wide(day, labels, values):
    return f"Date,{','.join(labels)} | {day},{','.join(map(str, values))}"


HOURS = [f"HE{hour:02}" for hour in range(1, 26)]


@pytest.mark.parametrize(
    ("minutes", "labels"),
    [
        (60, HOURS[:24]),
        (60, [f"{hour % 12 or 12} {'AM' if hour < 12 else 'PM'}" for hour in range(24)]),
        (30, [f"{n // 2 % 24}:{n % 2 * 30:02}" for n in range(1, 49)]),
        (15, [f"{n // 4:02}:{n % 4 * 15:02}" for n in range(96)]),
    ],
)
def test_a_row_for_each_day(minutes, labels):
    take(wide("7/1/2024", labels, range(len(labels))), unit="kwh", flow="received")
    assert intervals() == [
        f"07-01 {n * minutes // 60:02}:{n * minutes % 60:02}-06 {minutes} /{n}" for n in range(len(labels))
    ]


@pytest.mark.parametrize(
    ("day", "values", "fourth", "count"),
    [
        ("2024-03-10", [0, 1, "", *range(2, 23), ""], "04:00-06 60 3/", 23),
        ("2024-03-10", [*range(23), "", ""], "04:00-06 60 3/", 23),
        ("2024-11-03", range(25), "02:00-07 60 3/", 25),
        ("2024-11-03", [*range(24), ""], "03:00-07 60 3/", 24),
    ],
)
def test_a_row_for_each_day_across_the_clock_changes(day, values, fourth, count):
    take(wide(day, HOURS, values), unit="kwh", flow="delivered")
    assert (intervals()[3][6:], len(intervals())) == (fourth, count)


def test_daily_totals_last_as_long_as_their_days():
    take("Date,Usage (kWh) | 2024-03-09,5 | 2024-03-10,6")
    assert intervals() == ["03-09 00:00-07 1440 5/", "03-10 00:00-07 1380 6/"]


def test_estimates_are_marked_and_an_unused_column_clears_nothing():
    take("start,minutes,received_kwh | 2024-07-01 00:00,60,9")
    take("Start,Duration,Import kWh,Export kWh,Estimated/Actual | 2024-07-01 00:00,60,1,,E")
    assert intervals() == ["07-01 00:00-06 60 1/9 estimated"]


ROWS = " | 2024-07-01 00:00,1 | 2024-07-01 01:00,2"
REFUSED = {
    "Does 'Timestamp' start or end each interval?": "Timestamp,Usage kWh" + ROWS,
    "What unit": "Start,Usage" + ROWS,
    "Are the readings delivered": "Start,kWh" + ROWS,
    "Which column has the readings?": "Start,Figure" + ROWS,
    "Which of 'Import kWh', 'Delivered kWh'": "Start,Import kWh,Delivered kWh" + ROWS + ",1",
    "speaks of a time zone": "All times are CST | Start,Usage kWh" + ROWS,
    "How long is each interval?": "Start,Usage kWh" + ROWS + " | 2024-07-01 01:25,2",
    "line 5: there is a reading in the hour": night("2024-03-10", "Start Time", "0:00,0", "1:00,0", "3:00,0", "2:00,0"),
    "standard time all year": night("2024-03-10", "Hour Ending", "1,0", "2,0", "3,0", "4,0"),
    "the spring change skips it": night("2024-03-10", "Start Time,End Time", "2:15,2:30,1"),
    "no electric energy": "Type,Date,Usage,Units | Natural gas usage,2024-07-01,1,therms",
    "line 3, column Export kWh: received energy is negative": "Start,Export kWh" + ROWS.replace(",2", ",-2"),
    "is not a direction": "Start,Direction,kWh | 2024-07-01 00:00,sideways,1",
    "this time has no date": "Start Time,Usage kWh | 00:00,1 | 01:00,1",
    "Longer periods are imported as reads": "Start,End,Usage kWh | 2024-07-01,2024-07-31,1",
    "not evenly spaced": "Date,Usage kWh | 2024-06-01,400 | 2024-07-01,500",
    "has no hour ending 25": night("2024-07-01", "Hour Ending", "23,1", "24,1", "25,1"),
    "could be the repeated hour or the last": night("2024-11-03", "Hour Ending", "22,1", "25,1", "23,1", "24,1"),
    "several meters": "Meter,Start,Usage kWh | 1,2024-07-01 00:00,1 | 2,2024-07-01 01:00,1",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_not_plain_is_asked_or_refused(cause):
    assert cause in refusal("intervals", REFUSED[cause].replace(" | ", "\n"), meter="S-M")
    assert intervals() == []


def test_an_option_may_not_contradict_the_file():
    text = ("Start,Usage kWh" + ROWS).replace(" | ", "\n")
    assert "are in kWh, not Wh" in refusal("intervals", text, meter="S-M", unit="wh")
    assert "no column 'When'" in refusal("intervals", text, meter="S-M", end_column="When")


@pytest.mark.parametrize("title", ["Import k Wh", "Import (kW-h)", "ImportkWh", "IMPORT_KWH", "Import kW hours"])
def test_kilowatt_hours_are_never_taken_for_another_unit(title):
    assert (headers.meaning(title), headers.unit_in(title)) == ("delivered", "kwh")
