import csv
import io

import pytest
from django.core.management import CommandError, call_command

from portal.calendar import Month
from portal.errors import Refusal
from settlement.billing.models import HandedLine, Handoff
from settlement.billing.operations import hand_off
from settlement.runs.operations import create_run
from tests.support.payments import TODAY, owe, payee, problems
from tests.support.people import signed_in
from tests.support.races import at_once

pytestmark = pytest.mark.django_db


def command(*arguments):
    call_command("hand_off_bills", *arguments, stdout=(output := io.StringIO()), stderr=io.StringIO())
    return output.getvalue()


def test_each_line_goes_out_once_and_a_batch_downloads_the_same_again(staff):
    account, client = payee("-A1"), signed_in(staff)
    owe(account, "40", "bill"), owe(account, "-3", "bill"), owe(account, "99")
    first = client.post("/office/payments/billing/new/").url
    content = client.get(f"{first}lines/").getvalue().decode()
    rows = [(row["batch"], row["account"], row["amount"]) for row in csv.DictReader(io.StringIO(content))]
    assert rows == [("1", "'-A1", "40.00"), ("1", "'-A1", "-3.00")]
    assert "\n1,2,40.00,-3.00,37.00," in client.get(f"{first}control/").getvalue().decode()
    assert command() == ""
    owe(account, "-7", "bill")
    assert [(row["batch"], row["amount"]) for row in csv.DictReader(io.StringIO(command()))] == [("2", "-7.00")]
    assert (command("--batch", "1"), problems()) == (content, [])
    with pytest.raises(CommandError, match="no billing batch 3"):
        command("--batch", "3")


def test_half_a_month_is_never_handed_off():
    owe(payee(), "40", "bill")
    create_run(Month(2024, 3), today=TODAY, dry_run=False, origin="command")
    with pytest.raises(Refusal, match="only part of its month"):
        hand_off(today=TODAY, by=None)


@pytest.mark.django_db(transaction=True)
def test_simultaneous_hand_offs_make_one_batch():
    owe(payee(), "40", "bill")
    assert set(at_once(*[lambda: hand_off(today=TODAY, by=None)] * 4)) == {None, Handoff.objects.get()}
    assert HandedLine.objects.count() == 1
