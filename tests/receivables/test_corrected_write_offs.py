"""A facility is paid for March, a correction makes it owe $743, and that is written off."""

from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps

from portal.errors import Refusal
from settlement.ledger.models import Balance
from settlement.receivables import operations
from settlement.receivables.models import WriteOff
from settlement.receivables.queries import debt_of
from tests.support.data import intervals_file, load, proposed, settle
from tests.support.payments import TODAY, balance, facility, flags, owe, pay, problems
from tests.support.people import customer_of, signed_in

pytestmark = pytest.mark.django_db


def restate(kwh, month="2024-03"):
    """March has 743 hours, so each kWh an hour is worth $14.86."""
    load("intervals", intervals_file("M1", "2024-03", kwh))
    return proposed(settle(month))


@pytest.fixture
def debt(admin):
    facility(100, "2024-03", "2024-04")
    pay(settle("2024-03").batch, admin)
    restate(50)
    return Balance.objects.get()


@pytest.fixture
def forgive(debt, admin, staff):
    def write_off(amount):
        asked = operations.ask_write_off(debt, amount=Decimal(amount), reason="Not worth collecting.", by=staff)
        operations.approve_write_off(asked, today=TODAY, by=admin)
        return asked

    return write_off


def standing():
    return [str(write_off.standing) for write_off in WriteOff.objects.order_by("id")]


@pytest.mark.parametrize(
    ("kwh", "paid", "left"), [(60, {}, "594.40"), (100, {}, "0.00"), (110, {"Q1": "148.60"}, "0.00")]
)
def test_reversing_what_was_written_off_pays_only_what_is_beyond_it(debt, forgive, kwh, paid, left):
    forgive("743")
    assert (restate(kwh), standing()) == (paid, [left])
    assert (proposed(settle("2024-03")), standing(), balance(debt.payee), problems()) == ({}, [left], "0.00", [])
    page = signed_in(customer_of("Q1")).get(f"/statements/{debt.payee_id}/2024-03/")
    assert "Write-off reduced by a correction" in page.text


def test_a_later_months_earnings_are_paid_in_full(forgive):
    forgive("743")
    assert restate(100, "2024-04") == {"Q1": "1225.00"}  # $1,440 of energy, less the monthly fee


def test_what_the_payee_repaid_is_returned(debt, forgive, staff):
    paid = {"token": "one", "received_on": TODAY, "reference": "Check 7", "today": TODAY, "by": staff}
    operations.record_receipt(debt, amount=Decimal(500), **paid)
    forgive("200"), forgive("43")
    assert (restate(65), standing()) == ({}, ["0.00", "20.10"])
    assert (restate(100), standing(), problems()) == ({"Q1": "500.00"}, ["0.00", "0.00"], [])


def test_a_correction_that_only_undoes_a_later_one_leaves_the_write_off(debt, forgive):
    forgive("743")
    restate(40)
    assert (restate(50), standing(), balance(debt.payee)) == ({}, ["743.00"], "0.00")


def test_a_newer_debt_stays_on_its_invoice(debt, forgive, staff):
    forgive("743")
    owe(debt.payee, "-30")
    invoice = operations.invoice(debt, today=TODAY, by=staff)
    restate(100)
    assert [(str(c.unpaid), c.invoice) for c in debt_of(debt, TODAY).charges] == [("30.00", invoice)]


def test_only_what_still_stands_can_be_taken_back(debt, forgive, admin):
    first, second = forgive("100"), forgive("643")
    restate(60)
    with pytest.raises(Refusal, match="nothing to take back"):
        operations.reinstate(first, reason="Earning again.", today=TODAY, by=admin)
    operations.reinstate(second, reason="Earning again.", today=TODAY, by=admin)
    assert (balance(debt.payee), problems()) == ("-594.40", [])


def test_a_one_off_credit_is_flagged_however_long_after(debt, forgive, admin):
    forgive("743")
    pay(settle("2024-04").batch, admin)
    owe(debt.payee, "743")
    assert "Debt written off" in flags(settle("2024-04").batch)["Q1"]


def test_a_write_off_from_before_the_upgrade_is_reduced_too(forgive):
    forgive("743")
    WriteOff.objects.update(last_line=None)
    import_module("settlement.receivables.migrations.0003_place_write_offs").place(apps, None)
    assert (restate(100), standing()) == ({}, ["0.00"])
