from datetime import UTC, date, datetime, time
from decimal import Decimal as D

import pytest
from django.utils import translation

from portal.calendar import Month
from portal.errors import Refusal
from portal.tariffs.filed import filed_tariffs
from portal.tariffs.operations import add_version
from programs.charges import operations
from programs.charges.catalogue.items import ITEMS
from programs.charges.models import PumpingSystem, Rental
from programs.enrollment.acts import Act
from settlement.ledger.explanations import inputs, sentence
from settlement.ledger.models import PostedLine
from tests.support.data import posted, refusal, settle
from tests.support.people import customer_of, signed_in
from tests.support.riders import account, by
from tests.support.spanish import english_in
from tests.support.spanish_reader import SpanishReader

pytestmark = pytest.mark.django_db
MONDAY, SATURDAY, HOLIDAY = date(2024, 3, 4), date(2024, 3, 9), date(2024, 7, 4)
AT_COST = {"work": "a pole", "cost": D("812.40")}
IDLE = {"original_cost": D(1000), "depreciation": D(400), "salvage": D(100), "contribution": D(50)}
PRICES = [
    ("returned-check", MONDAY, {}, "16"),
    ("after-hours-connection", MONDAY, {"at": time(17)}, "75"),
    ("reconnect", MONDAY, {"at": time(8)}, "50"),
    ("reconnect", MONDAY, {"at": time(7, 59)}, "75"),
    ("reconnect", SATURDAY, {"at": time(10)}, "75"),
    ("reconnect", HOLIDAY, {"at": time(10)}, "75"),
    ("special-bill-form", MONDAY, {}, "10"),
    ("tampering", MONDAY, {"at": time(16, 59), "damages": D("30.50")}, "230.50"),
    ("tampering", SATURDAY, {"at": time(9), "damages": D(0)}, "225"),
    ("account-history", MONDAY, {"months": 14, "cost": D(10)}, "25"),
    ("account-history", MONDAY, {"months": 60, "cost": D(31)}, "31"),
    ("temporary-service", MONDAY, {"installing": D(300), "removing": D(100), "salvage": D(75)}, "325"),
    ("meter-test", MONDAY, {"last_tested": date(2022, 9, 4), "cost": D(60)}, "60"),
    ("switchover", MONDAY, {**IDLE, "removing": D(100), "must_remove": False}, "590"),
    ("switchover", MONDAY, {**IDLE, "removing": D(100), "must_remove": True}, "690"),
    ("switchover", MONDAY, {**IDLE, "removing": D(99), "must_remove": False}, "689"),
    ("switchover", MONDAY, {**IDLE, "depreciation": D(990), "removing": D(0), "must_remove": False}, "140"),
    ("meter-reading", MONDAY, {}, "40"),
    ("rec-sale", MONDAY, {"certificates": 40, "price": D("2.25")}, "90"),
    *(
        (code, MONDAY, AT_COST, "812.40")
        for code in ("relocation", "load-control-equipment", "miscellaneous", "non-routine")
    ),
]
FREE = [
    ("after-hours-connection", {"at": time(12)}, "in business hours"),
    ("account-history", {"months": 13, "cost": D(90)}, "most recent 13 months"),
    ("meter-test", {"last_tested": date(2022, 9, 3), "cost": D(60)}, "more than 18 months"),
    ("temporary-service", {"installing": D(30), "removing": D(10), "salvage": D(75)}, "nothing to post"),
]


def test_the_catalogue_prices_and_explains_every_charge(staff):
    holder = account("A")
    assert (len(ITEMS), set(ITEMS) - {row[0] for row in PRICES}) == (16, {"facilities-rental"})
    for token, (code, day, answers, amount) in enumerate(PRICES):
        line = operations.post(str(token), holder, code, day, answers, by(staff)).line
        assert (code, line.amount, line.route) == (code, -D(amount), "bill")
        assert sentence(line).startswith(ITEMS[code].title) and len(inputs(line, None)) == len(answers) + 2
    for code, answers, cause in FREE:
        with pytest.raises(Refusal, match=cause):
            operations.post("free", holder, code, MONDAY, answers, by(staff))
    with pytest.raises(Refusal, match="for New Mexico"):
        operations.post("texas", account("T", state="TX"), "returned-check", MONDAY, {}, by(staff))


def test_a_charge_takes_the_price_of_its_day_and_posts_once(staff):
    holder, price = account("A"), filed_tariffs()["service-charges"].parameters["returned_check"]
    add_version(price, value=D(20), effective_from=SATURDAY, clause="Revised", reason="Test", by=staff)
    for token, day in (("a", MONDAY), ("a", MONDAY), ("b", SATURDAY)):
        operations.post(token, holder, "returned-check", day, {}, by(staff))
    assert [line.amount for line in PostedLine.objects.order_by("id")] == [-16, -20]


@pytest.mark.parametrize(("error", "net"), [("2", -60), ("2.01", 0), ("-3", 0)])
def test_a_meter_test_is_refunded_once_beyond_two_percent(staff, error, net):
    charge = operations.post("t", account("A"), "meter-test", MONDAY, {"last_tested": MONDAY, "cost": D(60)}, by(staff))
    for _ in range(2):
        operations.record_meter_test(charge, D(error), by(staff))
    assert sum(line.amount for line in PostedLine.objects.all()) == net


def test_contracts_recur_and_a_late_bill_adds_two_percent_once(staff):
    holder = account("A")
    system = PumpingSystem(installed_cost=D("10000.25"), pump="diaphragm")
    well = operations.begin_contract(holder, date(2024, 3, 31), system, by(staff))
    rent = operations.begin_contract(holder, MONDAY, Rental(facilities="a pole", reproduction_cost=D(900)), by(staff))
    assert posted(settle("2024-02")) == {}
    for month in ("2024-03", "2024-04"):
        expected = {
            (month, well.number, "pumping_charge"): "-252.13",
            (month, rent.number, "facilities_rental"): "-18.00",
        }
        assert posted(settle(month)) == expected
    march, mailed = Month(2024, 3), date(2024, 4, 2)
    with pytest.raises(Refusal, match="paid in time"):
        operations.post_late_charge(well, march, mailed, date(2024, 4, 17), by(staff))
    assert operations.post_late_charge(well, march, mailed, date(2024, 4, 18), by(staff)).line.amount == D("-5.04")
    with pytest.raises(Refusal, match="already has a late charge"):
        operations.post_late_charge(well, march, mailed, None, by(staff))
    assert "pv-pumping needs this" in refusal(
        "enrollments", "enrollment,account,program,start\nP,A,pv-pumping,2020-01-01"
    )


@pytest.mark.parametrize(("notice", "earliest"), [(2021, date(2025, 2, 28)), (2025, date(2025, 7, 10))])
def test_pumping_binds_for_five_years_then_takes_a_month_of_notice(staff, notice, earliest):
    system = PumpingSystem(installed_cost=D(9000), pump="centrifugal")
    well = operations.begin_contract(account("A"), date(2020, 3, 1), system, by(staff))
    act = Act(customer_of("A"), datetime(notice, 6, 10, 18, tzinfo=UTC))
    with pytest.raises(Refusal, match="earliest last day"):
        operations.give_notice(well, earliest.replace(day=earliest.day - 1), act)
    operations.give_notice(well, earliest, act)
    assert well.end == earliest
    assert signed_in(customer_of(account("B").number)).get(f"/pumping/{well.pk}/notice/").status_code == 404


def test_every_charge_is_explained_in_spanish(staff):
    holder, reader = account("CASA"), SpanishReader("CASA")
    for n, (code, day, answers, _) in enumerate(PRICES):
        typed = {"work": "un poste"} if "work" in answers else {}
        charge = operations.post(str(n), holder, code, day, answers | typed, by(staff))
    operations.refund(charge, by(staff, "Fue un error."))
    with translation.override("es"):
        shown = [f"{i.label!s}: {i.value!s}" for line in PostedLine.objects.all() for i in inputs(line, None)]
    assert [text for text in shown if english_in(text)] == []
    assert "$200.00 por trabajo en horario de oficina, más $30.50 por daños" in reader.notices()
