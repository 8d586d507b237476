from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from portal.calendar import Month
from programs.charges import operations as charges
from programs.enrollment.acts import Act
from programs.riders.taxes.operations import set_rates
from settlement.runs import summaries
from tests.support.data import held, load, settle
from tests.support.payments import pdf_words
from tests.support.people import signed_in
from tests.support.riders import account, bills, by, factors, lines

pytestmark = pytest.mark.django_db


def taxes(run):
    return {(month, kind[0]): amount for (month, _, kind), amount in lines(run).items() if kind[:2] in ("fr", "gr")}


def pumping(cost):
    load(
        "enrollments",
        f"enrollment,account,program,start,installed_cost,pump\nP,A,pv-pumping,2020-01-01,{cost},centrifugal",
    )


@pytest.fixture
def holder(staff):
    set_rates("Testville", "NM", Month(2023, 10), Decimal(2), Decimal("7.5"), by(staff))
    return account("A", city="TESTVILLE")


def test_a_statements_pdf_gives_a_tax_as_a_percentage_of_dollars(holder, staff):
    pumping(10000)
    settle("2023-10")
    words = pdf_words(signed_in(staff).get(f"/statements/{holder.pk}/2023-10/statement.pdf").content)
    assert "$220.20 7.5% −$16.52" in words


def test_every_correction_carries_through_to_the_fee_and_tax(holder, staff):
    account("B", city="Elsewhere"), factors("0", "2023-10"), bills("A,2023-10,0,10000", "B,2023-10,0,10000")
    pumping(10000)
    october = Act(staff, datetime(2023, 10, 20, 18, tzinfo=UTC))
    check = charges.post("t", holder, "returned-check", date(2023, 10, 20), {}, october)
    dry, run = settle("2023-10", dry_run=True), settle("2023-10")
    assert summaries.overall(dry) == summaries.overall(run)
    # On 326.70 + 220.20 + 16.00.
    assert taxes(run) == {("2023-10", "f"): "-11.26", ("2023-10", "g"): "-42.22"}
    settle("2023-11")
    charges.refund(check, by(staff))
    assert taxes(settle("2023-11")) == {("2023-10", "f"): "0.32", ("2023-10", "g"): "1.20"}
    bills("A,2023-10,0,0")
    assert taxes(settle("2023-11")) == {("2023-10", "f"): "6.54", ("2023-10", "g"): "24.50"}
    pumping(15000)
    assert taxes(settle("2023-11"))["2023-10", "g"] == "-7.50"
    set_rates("testville", "NM", Month(2023, 10), Decimal(0), Decimal("7.5"), by(staff))
    assert taxes(settle("2023-11")) == {("2023-10", "f"): "6.40", ("2023-11", "f"): "6.40"}
    account("A", city="Elsewhere")
    assert taxes(settle("2023-11")) == {("2023-10", "g"): "24.02", ("2023-11", "g"): "24.02"}


def test_they_wait_with_the_riders_and_add_no_hold(holder):
    pumping(10000), bills("A,2023-10,0,10000")
    assert (taxes(settle("2023-10")), len(held())) == ({}, 1)
    factors("0", "2023-10")
    assert taxes(settle("2023-11"))["2023-10", "f"] == "-10.94"


@pytest.mark.parametrize("earlier_run", ["2023-10", None], ids=["skipped", "before the first run"])
def test_a_charge_in_a_month_that_is_never_run_is_taxed_once_by_the_next_run(holder, staff, earlier_run):
    if earlier_run:
        settle(earlier_run)
    november = Act(staff, datetime(2023, 11, 20, 18, tzinfo=UTC))
    check = charges.post("t", holder, "returned-check", date(2023, 11, 20), {}, november)
    assert taxes(settle("2023-12")) == {("2023-12", "f"): "-0.32", ("2023-12", "g"): "-1.20"}
    assert taxes(settle("2024-01")) == {}
    charges.refund(check, by(staff))
    assert taxes(settle("2024-01")) == {("2023-12", "f"): "0.32", ("2023-12", "g"): "1.20"}
