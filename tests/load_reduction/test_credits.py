import pytest

from tests.support.contracts import table
from tests.support.data import held, load, posted, refusal, settle
from tests.support.loads import NM, metered, past_event, past_sale, seller, shape

pytestmark = pytest.mark.django_db
CREDIT = ("2024-07", "MINE", "load_reduction")


def july(usage, **sale):
    seller()
    past_sale("V1", "2024-07-08", "14:00", "15:00", **sale)
    metered("S-MINE", "2024-06-24", "2024-07-10", usage, NM)


@pytest.mark.parametrize(
    ("reduction", "kwh"),
    [("349.99", 0), ("350", 400), ("449.99", 400), ("450", 500), ("849", 800), ("850", 840), ("2000", 840), ("-5", 0)],
)
def test_an_hour_is_floored_then_rounded_then_capped(reduction, kwh):
    july(shape(2000, jul_08=(14, 15, f"{2000 - float(reduction):.2f}")), kw=700, price="1")
    assert posted(settle("2024-07")).get(CREDIT, "0.00") == f"{kwh}.00"


def test_the_reference_passes_over_holidays_and_accepted_offers_but_not_other_periods():
    july(shape(2000, jul_04=(0, 24, 0), jul_02=(14, 15, 1500), jul_08=(14, 15, 900), jul_10=(14, 15, 900)))
    past_event("V0", "2024-07-02", "14:00", "15:00", "08:00", "load-reduction", "voluntary")
    past_sale("V2", "2024-07-10", "14:00", "15:00", price="0.30")
    assert posted(settle("2024-07")) == {CREDIT: "500.00"}


def test_an_interruption_in_another_program_spoils_a_day_even_when_it_is_learned_later():
    july(shape(2000, jul_02=(14, 15, 1000), jul_08=(14, 15, 1000)))
    assert posted(settle("2024-07")) == {CREDIT: "160.00"}
    past_event("S1", "2024-07-02", "14:00", "15:00", "13:00", "savers-switch-business", "control")
    row = {"enrollment": "SWITCH", "account": "A-MINE", "program": "savers-switch-business", "tons": 5}
    load("enrollments", table({**row, "start": "2024-01-01"}))
    assert posted(settle("2024-08")) == {CREDIT: "40.00"}


@pytest.mark.parametrize(("accepted", "lines"), [("14:00", {CREDIT: "200.00"}), ("14:01", {})])
def test_an_offer_counts_if_it_was_accepted_by_the_start(accepted, lines):
    july(shape(2000, jul_08=(14, 15, 1000)), accepted=accepted)
    assert posted(settle("2024-07")) == lines


def test_an_hour_in_two_periods_is_bought_once():
    july(shape(2000, jul_08=(14, 16, 1000)))
    past_sale("V2", "2024-07-08", "14:00", "16:00")
    assert posted(settle("2024-07")) == {CREDIT: "400.00"}


def test_a_gap_holds_the_month_and_names_the_day():
    july(shape(2000, jun_28=(14, 15, None), jul_08=(14, 15, 1000)))
    assert posted(settle("2024-07")) == {}
    assert "needs Jun 28, 2024 for its 5 reference days" in held()["2024-07", "MINE"]


@pytest.mark.parametrize("kw", [400, 550])
def test_an_imported_offer_of_an_impossible_size_is_refused(kw):
    july(shape(2000))
    row = {"event": "V1", "enrollment": "MINE", "at": "2024-07-08 10:00", "response": "accepted-offer", "price": 1}
    assert "500 kW or more, in steps of 100" in refusal("responses", table({**row, "kw": kw}))
