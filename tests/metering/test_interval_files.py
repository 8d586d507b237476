import pytest

from settlement.metering.models import IntervalBlock
from tests.support.contracts import premises
from tests.support.data import export, load, refusal

HEADER = "meter,start,minutes,received_kwh"


@pytest.fixture(autouse=True)
def meter(db):
    premises("M")


def file(*rows, header=HEADER):
    return "\n".join([header, *(f"S-M,{row}" for row in rows)])


def stored(channel="received_kwh"):
    return [(row["start"][11:], row["minutes"], row[channel]) for row in export("intervals", "--meter", "S-M")]


NIGHT = [f"2024-11-03 {time},30,{n}" for n, time in enumerate(["0:30", "1:00", "1:30", "1:00", "1:30", "2:00"])]


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4, 5], [5, 4, 3, 2, 1, 0], [0, 1, 3, 2, 4, 5]])
def test_the_repeated_hour_is_placed_by_the_order_of_the_rows(order):
    load("intervals", file(*(NIGHT[n] for n in order)))
    assert [kwh for *_, kwh in stored()] == list("012345")
    assert [start for start, *_ in stored()][2:4] == ["01:30:00-06:00", "01:00:00-07:00"]


@pytest.mark.parametrize(("rows", "offset"), [([0, 1], "-06:00"), ([3, 5], "-07:00")])
def test_a_repeated_time_given_once_is_placed_by_its_neighbours(rows, offset):
    load("intervals", file(*(NIGHT[n] for n in rows)))
    assert f"01:00:00{offset}" in [start for start, *_ in stored()]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([NIGHT[1]], "happens twice"),
        (["2024-03-10 02:30,15,1"], "the spring change skips it"),
        (
            ["2024-07-01 00:00,60,1", "2024-07-01 00:30,15,1"],
            "line 3, column start: meter S-M at Jul 1, 2024, 00:30 MDT",
        ),
        (["2024-07-01 00:00,15,1", "2024-07-01T06:00Z,15,2"], "also on line 2, with a different value"),
        (["2024-07-01 00:00:30,15,1"], "not on a whole minute"),
        (["2024-07-01 00:00,0,1"], "outside the range"),
        (["2024-07-01 00:00,7.5,1"], "not a whole number"),
        (["2024-07-01 00:00,15,-1"], "is negative"),
    ],
)
def test_refused(rows, cause):
    assert cause in refusal("intervals", file(*rows))
    assert stored() == []


def test_values_keep_six_decimals_at_any_size():
    load(
        "intervals", file("2024-07-01 00:00,60,240000.000001", "2024-07-01 01:00,60,0.0000015", "2024-07-01 02:00,60,")
    )
    assert [kwh for *_, kwh in stored()] == ["240000.000001", "0.000002", ""]


def test_filling_a_gap_extends_a_block_and_changing_a_value_keeps_the_old_one():
    load("intervals", file("2024-07-01 00:00,60,1"))
    load("intervals", file("2024-07-01 01:00,60,2"))
    assert IntervalBlock.objects.count() == 1
    record = load("intervals", file("2024-07-01 00:00,60,5", "2024-07-01 01:00,60,2"))
    assert (record.added, record.replaced, record.unchanged) == (0, 1, 1)
    assert IntervalBlock.objects.get(replaced_by=record).intervals().channel("received").tolist() == [10**6, 2 * 10**6]
    assert [kwh for *_, kwh in stored()] == ["5", "2"]


def test_channels_can_come_in_separate_files():
    load("intervals", file("2024-07-01 00:00,60,1"))
    load("intervals", file("2024-07-01 00:00,60,7", header="meter,start,minutes,delivered_kwh"))
    assert (stored()[0][2], stored("delivered_kwh")[0][2]) == ("1", "7")
    assert "would be lost" in refusal("intervals", file("2024-07-01 00:00,30,1", "2024-07-01 00:30,30,1"))


def test_a_new_interval_length_replaces_what_it_covers_but_may_not_cut_an_interval():
    load("intervals", file("2024-07-01 00:00,30,1", "2024-07-01 00:30,30,2", "2024-07-01 01:00,60,3"))
    load("intervals", file("2024-07-01 00:00,60,9"))
    assert stored() == [("00:00:00-06:00", "60", "9"), ("01:00:00-06:00", "60", "3")]
    assert "overlaps part of the stored 60-minute interval" in refusal("intervals", file("2024-07-01 01:30,15,1"))


def test_an_overlap_is_seen_across_the_end_of_a_month():
    load("intervals", file("2024-06-30 00:00,1440,24"))
    assert "overlaps part" in refusal("intervals", file("2024-06-30 23:30,15,1"))


def test_the_meter_option_names_a_file_of_one_meter():
    load("intervals", "meter,start,minutes,received_kwh\n1.2E+16,2024-07-01 00:00,60,1", meter="S-M")
    assert len(stored()) == 1
    two = file("2024-07-01 00:00,60,1") + "\nP-M,2024-07-01 00:00,60,1"
    assert "several meters" in refusal("intervals", two, meter="S-M")
