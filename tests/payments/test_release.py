import csv
import io
from datetime import date

import achkit
import pytest
from django.db import connection

from portal.accounts.models import Account
from portal.errors import Refusal
from portal.ui import work
from settlement.ledger.models import Movement
from settlement.payments import approving, outcomes, releasing
from settlement.payments.models import Payment, Release
from tests.support.data import proposed, settle
from tests.support.payments import (
    ROUTING,
    TODAY,
    TOMORROW,
    approve,
    balance,
    bank,
    cancel,
    flags,
    hold,
    owe,
    owed,
    pay,
    payee,
    problems,
    release,
    seen,
    set_up_ach,
)
from tests.support.people import person, signed_in
from tests.support.races import at_once

pytestmark = pytest.mark.django_db


def text(made, method, by):
    return releasing.download(made.files.get(method=method), by=by).decode()


@pytest.fixture
def batch(admin, staff):
    """Approved: $80 by ACH to A1 and $30 by check to A2."""
    set_up_ach(admin)
    first, _ = owed("80", "30")
    bank(first, staff)
    approve(made := settle("2024-03").batch, admin)
    return made


@pytest.mark.parametrize("people", [1, 2, 3, 4, 13])
def test_the_nacha_file_is_valid_at_every_block_boundary(admin, staff, people):
    set_up_ach(admin)
    for n, kind in enumerate(["business-savings", *["personal-checking"] * people, "business-checking"]):
        owe(account := payee(f"A{n}", "Peña 太陽 Ranch and a very long name\n"), "1000.01")
        bank(account, staff, kind=kind, number=f"00{n + 10}")
    content = text(pay(settle("2024-03").batch, admin), "ach", admin)
    assert achkit.validate(content) == {"ok": True, "errors": []}
    ppd, ccd = achkit.parse(content)["batches"]
    assert [(b["sec"], b["effective_date"], b["company_id"]) for b in (ppd, ccd)] == [
        (code, "240411", "1987654321") for code in ("PPD", "CCD")
    ]
    assert [(e["txn_code"], e["routing"], e["amount_cents"]) for e in ccd["entries"]] == [
        (32, ROUTING, 100001),
        (22, ROUTING, 100001),
    ]
    assert (ccd["entries"][0]["account"], ccd["entries"][0]["name"]) == ("0010", "PENA    RANCH AND A VE")
    count, records = people + 2, content.split("\r\n")[:-1]
    traces = [e["trace_number"] for b in (ppd, ccd) for e in b["entries"]]
    assert traces == [f"00000001{n:07}" for n in range(1, count + 1)]
    # achkit passes a file that has no file-control record.
    control = f"9000002{len(records) // 10:06}{count:08}{12345678 * count:010}{0:012}{100001 * count:012}{'':39}"
    assert records[count + 5] == control
    assert set(records[count + 6 :]) <= {"9" * 94} and len(records) - (count + 6) < 10
    assert (records[0][:29], records[0][33:40]) == ("101 0000000131987654321240410", "A094101")


def test_the_check_register_and_wire_list_keep_text_as_text(admin, staff):
    owe(payee("A1", "=1+1"), "30"), owe(wired := payee("A2", "@Wind"), "9000")
    bank(wired, staff, "wire")
    made = pay(settle("2024-03").batch, admin)
    (check,), (wire,) = (csv.DictReader(io.StringIO(text(made, method, admin))) for method in ("check", "wire"))
    assert [check[name] for name in ("reference", "name", "address", "amount")] == [
        "1001",
        "'=1+1",
        "1 Test Road",
        "30.00",
    ]
    assert [wire[name] for name in ("name", "routing_number", "bank_account")] == ["'@Wind", ROUTING, "5550001234"]


def test_releasing_twice_gives_the_same_file_and_no_second_payment(batch, admin):
    client, url = signed_in(admin), f"{batch.get_absolute_url()}release/"
    form = client.get(url).context["form"].initial
    first, second = (client.post(url, form).url for _ in range(2))
    assert first == second == Release.objects.get().get_absolute_url()
    assert client.get(f"{first}ach/file/").content == client.get(f"{first}ach/file/").content
    with pytest.raises(Refusal, match="No payment in this batch is approved"):
        release(batch, admin)
    with pytest.raises(Refusal, match="already released"):
        hold(batch.payments.first(), admin)
    assert (Movement.objects.count(), proposed(settle("2024-03")), problems()) == (2, {}, [])


def test_a_stale_release_page_is_refused_and_drawn_afresh(batch, admin):
    client, url = signed_in(admin), f"{batch.get_absolute_url()}release/"
    form = client.get(url).context["form"].initial
    hold(batch.payments.get(method="check"), admin)
    page = client.post(url, form)
    assert "has changed since" in page.text and "Release 1 payment" in page.text
    assert (page.context["form"]["fingerprint"].value(), Release.objects.count()) == (seen(batch, "approved"), 0)


def test_trace_numbers_start_again_between_files(batch, admin, staff):
    release(batch, admin)
    batch.payments.filter(method="ach").update(serial=9_999_998)
    for number in ("A3", "A4"):
        owe(account := payee(number), "5")
        bank(account, staff)
    traces = pay(settle("2024-04").batch, admin).payments.order_by("serial").values_list("reference", flat=True)
    assert list(traces) == ["000000010000001", "000000010000002"]


def test_only_an_admin_downloads_a_file_and_it_is_not_stored_in_the_clear(batch, admin, staff, auditor):
    url = f"{release(batch, admin).get_absolute_url()}ach/file/"
    assert [signed_in(user).get(url).status_code for user in (admin, staff, auditor)] == [200, 403, 403]
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            cursor.execute(f"SELECT * FROM {table}")
            stored = repr(cursor.fetchall())
            assert not any(secret in stored for secret in ("5550001234", ROUTING, "1987654321")), table


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effective_on": date(2024, 4, 13)}, "not a banking day. The next is Apr 15"),
        ({"effective_on": date(2024, 5, 27), "today": date(2024, 5, 24)}, "not a banking day. The next is May 28"),
        ({"effective_on": TODAY}, "from Apr 11, 2024 to May 10"),
        ({"effective_on": date(2024, 5, 13)}, "from Apr 11, 2024 to May 10"),
        ({"fingerprint": "stale"}, "has changed"),
    ],
)
def test_a_refused_release_leaves_nothing_behind(batch, admin, options, message):
    with pytest.raises(Refusal, match=message):
        release(batch, admin, **options)
    assert not Release.objects.exists()


def test_ach_needs_the_utilitys_details(admin, staff):
    owe(account := payee(), "80")
    bank(account, staff)
    with pytest.raises(Refusal, match="ACH set-up"):
        pay(settle("2024-03").batch, admin)
    assert (Payment.objects.get().status, Release.objects.count()) == ("approved", 0)


def test_new_bank_details_withdraw_an_approval(batch, admin, staff):
    bank(Account.objects.get(number="A1"), staff, number="777000999")
    assert [p.payee.number for p in release(batch, admin).payments.all()] == ["A2"]
    assert "Approval withdrawn" in flags(batch)["A1"]
    assert "777000999" in text(pay(batch, admin), "ach", admin)


def test_a_new_debt_or_address_sends_an_approved_payment_back(batch, admin):
    owe(account := Account.objects.get(number="A1"), "-50")
    Account.objects.filter(number="A2").update(name="Someone Else")
    assert release(batch, admin) is None
    assert set(batch.payments.values_list("status", flat=True)) == {"proposed"}
    hold(payment := batch.payments.get(payee=account), admin)
    assert str(outcomes.reissue(payment, today=TODAY, by=admin).amount) == "30.00"


def test_a_payment_that_was_tampered_with_is_not_released(batch, admin):
    batch.payments.update(amount=999)
    with pytest.raises(Refusal, match="does not agree with the ledger"):
        release(batch, admin)


def test_a_return_restores_the_balance_once_and_the_reissue_has_a_new_trace_number(batch, admin, staff):
    made = release(batch, admin)
    assert [outcomes.mark_paid(made, "ach", paid_on=TOMORROW, today=TOMORROW, by=admin) for _ in range(2)] == [1, 0]
    payment = batch.payments.get(method="ach")
    cancel(payment, "returned", admin), cancel(payment, "returned", admin)
    assert (balance(payment.payee), problems()) == ("80.00", [])
    again = outcomes.reissue(payment, today=TOMORROW, by=staff)
    assert outcomes.reissue(payment, today=TOMORROW, by=staff) == again
    assert flags(again.batch)["A1"] == ["Bank details changed", "First payment", "Reissue", "Same bank account"]
    content = text(pay(again.batch, admin), "ach", admin)
    assert (content[33], achkit.parse(content)["batches"][0]["entries"][0]["trace_number"]) == ("B", "000000010000002")
    assert (balance(payment.payee), proposed(settle("2024-04")), problems()) == ("0.00", {}, [])


def test_a_check_is_stale_only_after_180_days_and_a_cleared_one_cannot_be_voided(batch, admin):
    made, check = release(batch, admin), batch.payments.get(method="check")
    assert outcomes.ways_to_cancel(check, date(2024, 10, 8)) == ["void"]
    assert outcomes.ways_to_cancel(check, date(2024, 10, 9)) == ["void", "stale"]
    with pytest.raises(Refusal, match="still to come"):
        outcomes.mark_paid(made, "check", paid_on=TOMORROW, today=TODAY, by=admin)
    outcomes.mark_paid(made, "check", paid_on=TOMORROW, today=TOMORROW, by=admin)
    with pytest.raises(Refusal, match="is paid"):
        cancel(check, "void", admin)


@pytest.mark.parametrize(("reissue_sent", "left"), [(True, "-30.00"), (False, "0.00")])
def test_a_void_check_that_is_cashed_anyway_is_never_paid_twice_unnoticed(batch, admin, staff, reissue_sent, left):
    release(batch, admin)
    cancel(check := batch.payments.get(method="check"), "void", admin)
    again = outcomes.reissue(check, today=TOMORROW, by=staff)
    approve(again.batch, admin)
    if reissue_sent:
        with pytest.raises(Refusal, match="up to 1001 are used"):
            release(again.batch, admin, first_check=1001)
        assert release(again.batch, admin).payments.get().reference == "1002"
    outcomes.paid_after_all(check, paid_on=TOMORROW, reason="On the bank statement.", today=TOMORROW, by=admin)
    again.refresh_from_db()
    assert again.status == ("released" if reissue_sent else "held")
    assert (balance(check.payee), problems()) == (left, [])


@pytest.mark.django_db(transaction=True)
def test_simultaneous_approvals_releases_returns_and_reissues_pay_once(staff):
    admins = [person("admin", f"admin{n}") for n in range(4)]
    set_up_ach(admins[0])
    for n in range(6):
        owe(account := payee(f"A{n}"), "100")
        bank(account, staff)
    batch = settle("2024-03").batch
    fingerprint = seen(batch)
    approvals = at_once(*(lambda by=by: approving.approve(batch, fingerprint, by=by) for by in admins))
    assert sorted(type(result).__name__ for result in approvals) == ["Refusal"] * 3 + ["list"]
    fingerprint = seen(batch, "approved")
    assert set(at_once(*(lambda by=by: release(batch, by, fingerprint) for by in admins))) == {Release.objects.get()}
    assert Movement.objects.count() == 6
    pk = batch.payments.first().pk
    assert at_once(*(lambda by=by: cancel(Payment.objects.get(pk=pk), "returned", by) for by in admins)) == [None] * 4
    at_once(
        *[lambda: outcomes.reissue(Payment.objects.get(pk=pk), today=TODAY, by=staff)] * 3, lambda: settle("2024-04")
    )
    assert [str(payment.amount) for payment in Payment.objects.exclude(batch=batch)] == ["100.00"]
    assert problems() == []


@pytest.mark.django_db(transaction=True)
def test_a_hold_racing_a_release_either_pays_or_restores(batch, admin):
    fingerprint, payment = seen(batch, "approved"), batch.payments.get(method="ach")
    results = at_once(
        lambda: release(batch, admin, fingerprint),
        lambda: hold(payment, admin),
    )
    assert sum(isinstance(result, Refusal) for result in results) == 1
    payment.refresh_from_db()
    assert (payment.status, balance(payment.payee)) in {("released", "0.00"), ("held", "80.00")}
    assert problems() == []


def test_the_work_queue_follows_a_check_from_stale_to_reissue(batch, admin, staff):
    def titles(user):
        return {item.title for item in work.items_for(user, late)}

    made, late = release(batch, admin), date(2024, 10, 9)
    assert {f"1 stale check in release {made.pk}", f"Confirm release {made.pk}"} <= titles(admin)
    cancel(check := batch.payments.get(method="check"), "stale", admin, late)
    assert "Stale: $30.00 to Payee A2" in titles(staff)
    outcomes.reissue(check, today=late, by=staff)
    assert "Stale: $30.00 to Payee A2" not in titles(staff)
    assert ("Review 1 payment for March 2024" in titles(admin), problems()) == (True, [])
