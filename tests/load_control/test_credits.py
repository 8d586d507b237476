import pytest

from tests.support.data import load, posted, refusal, settle
from tests.support.home import import_events, import_opt_outs
from tests.support.people import customer_of, signed_in

HEAD = "enrollment,account,program,start,end,air_conditioners,water_heaters,tons\n"


def test_switches_are_credited_in_october_only(households):
    assert posted(settle("2024-09")) == posted(settle("2024-09")) == {}
    assert {number: amount for (_, number, _), amount in posted(settle("2024-10")).items()} == {
        "S1": "95.00",
        "S2": "40.00",
        "B1": "290.00",
    }
    assert posted(settle("2024-11")) == {}


@pytest.mark.parametrize(
    ("start", "end", "credit"),
    [
        ("2024-09-30", "", "40.00"),
        ("2024-10-01", "", None),
        ("2022-01-01", "2024-09-30", "40.00"),
        ("2022-01-01", "2024-09-29", None),
    ],
)
def test_the_credit_needs_september_30(households, start, end, credit):
    load("enrollments", f"{HEAD}S2,S2,savers-switch,{start},{end},1,0,")
    assert posted(settle("2024-10")).get(("2024-10", "S2", "switch_credit")) == credit


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("X,S2,savers-switch,2024-01-01,,0,1,", "needs one or more"),
        ("X,B1,savers-switch-business,2024-01-01,,,,", "one size for each unit"),
        ("X,B1,savers-switch-business,2024-01-01,,,,5|4.5", "5 tons or more, not 4.5"),
    ],
)
def test_senseless_equipment_is_refused(households, row, cause):
    assert cause in refusal("enrollments", HEAD + row)


@pytest.mark.parametrize("tons", ["5|7,5", "5|7.5"])
def test_a_list_of_sizes_shows_the_files_decimal_mark(households, tons):
    load("enrollments", f"enrollment;account;program;start;tons\nB1;B1;savers-switch-business;2022-04-01;{tons}")
    assert posted(settle("2024-10"))["2024-10", "B1", "switch_credit"] == "250.00"


def test_a_late_file_of_opt_outs_corrects_its_own_month_and_later_ones(households):
    june = [f"2024-06-{day:02}T15:00" for day in range(3, 8)]
    import_events("smart-thermostat", *june, "2024-07-16T15:00")
    import_opt_outs("T1", *june[:4], "2024-07-16T15:00")
    assert posted(settle("2024-06"))["2024-06", "T1", "thermostat_credit"] == "2.50"
    assert ("2024-07", "T1", "thermostat_credit") not in posted(settle("2024-07"))
    import_opt_outs("T1", june[4])
    run = settle("2024-08")
    assert posted(run) == {
        ("2024-06", "T1", "thermostat_credit"): "-2.50",
        ("2024-07", "T1", "thermostat_credit"): "2.50",
    }
    page = signed_in(customer_of("T1")).get(run.lines.get(amount__gt=0).get_absolute_url()).text
    assert "No opt-outs were left: credited" in page
