import pytest
from django.db import DatabaseError, connection, transaction

from portal.errors import Refusal
from settlement.ledger.models import PostedLine
from settlement.payments import checks
from tests.support.data import export, proposed, settle
from tests.support.payments import balance, owe, payee
from tests.support.people import signed_in
from tests.support.races import at_once

pytestmark = pytest.mark.django_db


def test_a_key_posts_once_and_refuses_another_amount():
    account = payee()
    assert owe(account, "12.345", key="bonus:1") == owe(account, "12.345", key="bonus:1")
    with pytest.raises(Refusal, match=r"already posted, as \$12.35"):
        owe(account, "20", key="bonus:1")
    assert balance(account) == "12.35"


def test_zero_is_not_posted_and_a_bill_line_leaves_the_balance_alone():
    account = payee()
    assert owe(account, "0.004") is None
    owe(account, "-30", "bill")
    assert balance(account) == "0.00"
    assert [(row["route"], row["amount"]) for row in export("lines")] == [("bill", "-30.00")]


def test_saved_up_credit_needs_an_enrollment():
    with pytest.raises(Refusal, match="name the enrollment"):
        owe(payee(), "5", "threshold")


def test_runs_pay_it_once_and_never_undo_it(staff):
    line = owe(payee(), "80")
    assert [proposed(settle(month)) for month in ("2024-04", "2024-04", "2024-05")] == [{"A1": "80.00"}, {}, {}]
    assert list(PostedLine.objects.all()) == [line]
    assert "You were given $80.00." in signed_in(staff).get(line.get_absolute_url()).text


def test_a_check_sees_only_the_lines_that_a_payment_pays():
    account = payee()
    owe(account, "80")
    settle("2024-03")
    line = owe(account, "5")
    owe(account, "7", "bill")
    batch = settle("2024-04").batch
    owe(account, "9")
    assert list(checks.Scope(batch, batch.payments.all()).lines) == [line]


@pytest.mark.parametrize("table", ["ledger_postedline", "ledger_transfer"])
@pytest.mark.parametrize("sql", ["UPDATE {} SET amount = amount * 2", "DELETE FROM {}"])
def test_raw_sql_cannot_change_an_entry(table, sql):
    owe(payee(), "80")
    settle("2024-03")
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(sql.format(table))


@pytest.mark.django_db(transaction=True)
def test_simultaneous_calls_post_once():
    account = payee()
    assert len(set(at_once(*[lambda: owe(account, "10", key="once")] * 4))) == 1
    assert balance(account) == "10.00"
