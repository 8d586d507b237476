from datetime import date
from fractions import Fraction

import pytest

from programs.enrollment.models import Enrollment
from programs.load_management.settle import load_inputs, season_of
from tests.support.contracts import premises, table
from tests.support.data import export, held, posted, refusal, settle
from tests.support.loads import metered, past_event, project, shape

pytestmark = pytest.mark.django_db
PAYMENT = ("2024-09", "MILL", "performance_payment")


def verified(year=2024):
    [inputs] = load_inputs([Enrollment.objects.get(number="MILL").pk], season_of(year)).values()
    return [site for sites in inputs.performance().events for site in sites]


def july(load, **terms):
    project(**terms)
    past_event("C1", "2024-07-16", "14:00", "18:00", "13:00")
    metered("S-MILL", "2024-06-24", "2024-07-23", load)


def test_the_manuals_example_saves_615_3_kw():
    like_days = {
        "aug_12": "688.5", "aug_11": "591.8", "aug_08": "547.7", "aug_07": "602.1", "aug_06": "713.7",
        "aug_05": "711.9", "aug_04": "563.0", "aug_01": "613.8", "jul_31": "643.1", "jul_30": "672.8",
    }  # fmt: skip
    project(start="2014-06-01", end="2014-09-30")
    past_event("C1", "2014-08-13", "16:00", "19:00", "15:00")
    hours = {day: (16, 19, kw) for day, kw in like_days.items()}
    metered("S-MILL", "2014-07-28", "2014-08-13", shape("683.1", **hours, aug_13=[(13, 15, "695.7"), (16, 19, "83.3")]))
    [site] = verified(2014)
    assert [day.rank for day in site.days] == [3, 8, 10, 7, 1, 2, 9, 6, 5, 4]
    figures = (site.unadjusted, site.cap, site.adjustment, site.load, site.savings)
    assert figures == tuple(map(Fraction, ("686.0", "343.0", "12.6", "83.3", "615.3")))
    run = settle("2014-09")
    assert posted(run) == {("2014-09", "MILL", "performance_payment"): "21535.50"}
    assert run.payments.get().due_on == date(2014, 11, 17)


def test_holidays_and_called_days_are_passed_over_and_the_later_day_wins_a_tie():
    july(shape(900))
    past_event("T1", "2024-07-10", "14:00", "15:00", "13:00", kind="test")
    site = verified()[1]
    assert [day.day.day for day in site.days] == [15, 12, 11, 9, 8, 5, 3, 2, 1, 28]
    assert [day.day.day for day in site.high_days] == [15, 12, 11, 9, 8]
    assert site.passed_over == [date(2024, 7, 10)]


@pytest.mark.parametrize(("morning", "adjustment"), [(2000, 400), (1200, 400), (1000, 200), (0, -400)])
def test_the_adjustment_is_limited_to_half_the_baseline_either_way(morning, adjustment):
    july(shape(800, jul_16=(11, 13, morning)))
    assert verified()[0].adjustment == adjustment


def test_the_adjustment_ends_at_the_last_whole_quarter_hour_before_notice():
    project()
    past_event("C1", "2024-07-16", "14:00", "18:00", "12:59")
    metered(
        "S-MILL", "2024-06-24", "2024-07-16", lambda t: 1600 if f"{t:%d %H:%M}" in ("16 10:45", "16 12:45") else 800
    )
    assert verified()[0].adjustment == 100


def test_one_sites_rise_offsets_anothers_savings_and_a_test_counts_in_the_mean():
    july(shape(900, jul_16=(14, 18, 100), jul_23=(14, 15, 500)), meter="S-MILL|P-MILL", option="B")
    past_event("T1", "2024-07-23", "14:00", "15:00", "13:00", kind="test")
    metered("P-MILL", "2024-06-24", "2024-07-23", shape(300, jul_16=(14, 18, 500)))
    assert posted(settle("2024-08")) == {}
    assert posted(settle("2024-09")) == {PAYMENT: "25000.00"}


@pytest.mark.parametrize(
    ("terms", "during", "amount"),
    [
        ({"contracted_kw": 500}, 100, "17500.00"),
        ({"start": "2024-07-01"}, 100, "21114.75"),
        ({"end": "2024-07-16"}, 100, "10557.38"),
        ({"end": "2024-07-15"}, 100, None),
        ({}, 1000, None),
    ],
)
def test_the_payment_is_capped_prorated_and_never_negative(terms, during, amount):
    july(shape(900, jul_16=(14, 18, during)), **terms)
    assert posted(settle("2024-09")).get(PAYMENT) == amount
    assert held() == {}


def test_a_gap_holds_the_season_and_names_the_day_until_it_is_filled():
    july(shape(900, jul_16=(14, 18, 100), jul_09=(15, 16, None), jul_10=(2, 3, None)))
    assert posted(settle("2024-09")) == {}
    assert "needs Jul 9, 2024 for its 10 baseline days" in held()["2024-09", "MILL"]
    metered("S-MILL", "2024-07-09", "2024-07-09", shape(900))
    assert posted(settle("2024-10")) == {PAYMENT: "28000.00"}
    metered("S-MILL", "2024-07-16", "2024-07-16", shape(900, jul_16=(14, 18, 200)))
    assert posted(settle("2024-11")) == {PAYMENT: "-3500.00"}


def test_too_few_days_of_data_name_those_that_are_missing():
    project()
    past_event("C1", "2024-07-16", "14:00", "18:00", "13:00")
    metered("S-MILL", "2024-07-03", "2024-07-16", shape(900))
    settle("2024-09")
    assert "needs Jul 1, 2024 and Jul 2, 2024 for" in held()["2024-09", "MILL"]


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"meter": "S-GIN|S-GIN"}, "lists S-GIN twice"),
        ({"meter": "S-GIN|NONE"}, "there is no meter"),
        ({"meter": "S-GIN|S-MILL"}, "also credited under MILL"),
        ({"option": ""}, "needs this"),
    ],
)
def test_a_project_that_makes_no_sense_is_refused(terms, cause):
    project(meter="S-MILL|P-MILL", option="b")
    premises("GIN", "TX")
    row = {"enrollment": "GIN", "account": "A-GIN", "program": "load-management", "start": "2024-06-01"}
    assert cause in refusal("enrollments", table({**row, "meter": "S-GIN", "option": "A", "contracted_kw": 9, **terms}))
    assert [(row["meter"], row["option"]) for row in export("enrollments")] == [("S-MILL|P-MILL", "B")]
