import csv
import io
from decimal import Decimal

import openpyxl
import pytest

from portal.accounts.models import Account
from portal.jobs.running import run_due_jobs
from portal.notices.models import Notice
from settlement.payments import outcomes
from settlement.statements.models import Cutoff
from settlement.statements.operations import announce
from tests.support.data import intervals_file, load, settle
from tests.support.payments import TOMORROW, facility, owe, pay, payee, pdf_words
from tests.support.people import customer_of, signed_in

pytestmark = pytest.mark.django_db


def figures(client, url):
    found = client.get(url).context["statement"]
    return [str(amount) for amount in (found.opening, found.earned, found.moved, found.closing)]


def pdf_text(client, url):
    return pdf_words(client.get(f"{url}statement.pdf").content)


def test_what_happens_later_goes_on_the_next_statement(admin):
    owe(account := payee(), "80")
    client, base = signed_in(customer_of("A1")), f"/statements/{account.pk}/"
    batch = settle("2024-03").batch
    issued = client.get(f"{base}2024-03/statement.pdf").content
    pay(batch, admin)
    outcomes.cancel(batch.payments.get(), "void", reason="Suspected fraud.", today=TOMORROW, by=admin)
    line = owe(account, "-100")
    assert client.get(f"{base}2024-03/statement.pdf").content == issued
    assert figures(client, f"{base}2024-03/") == ["0.00", "80.00", "-80.00", "0.00"]
    assert figures(client, f"{base}recent/") == ["0.00", "-100.00", "80.00", "-20.00"]
    assert client.get(f"/lines/{line.pk}/statement/").url == f"{base}recent/"
    settle("2024-04")
    owe(account, "50")
    settle("2024-05")
    assert client.get(f"/lines/{line.pk}/statement/").url == f"{base}2024-04/"
    assert figures(client, f"{base}2024-04/") == ["0.00", "-100.00", "80.00", "-20.00"]
    assert figures(client, f"{base}2024-05/") == ["-20.00", "50.00", "-30.00", "0.00"]
    assert "fraud" not in client.get(f"{base}2024-04/").text + pdf_text(client, f"{base}2024-04/")


def test_running_a_month_again_revises_openly_and_tells_only_those_affected():
    first, second = payee("A1"), payee("A2")
    owe(first, "80"), owe(second, "30"), owe(payee("A3"), "-2", "bill")
    client, url = signed_in(user := customer_of("A1")), f"/statements/{first.pk}/2024-03/"
    settle("2024-03")
    owe(first, "5")
    settle("2024-03"), settle("2024-03"), run_due_jobs()
    for cutoff in Cutoff.objects.all():
        announce.work(cutoff.pk)
    assert sorted(Notice.objects.filter(subject__contains="statement").values_list("address", "subject")) == [
        ("a2@test.example", "Your March 2024 statement is ready"),
        (user.email, "Your March 2024 statement has been revised"),
        (user.email, "Your March 2024 statement is ready"),
    ]
    assert "was revised" in client.get(url).text and "version 2" in pdf_text(client, url)
    assert [figures(client, url + version)[1] for version in ("?version=1", "")] == ["80.00", "85.00"]
    assert client.get(f"{url}?version=3").status_code == 404


def test_a_facilitys_statement_shows_energy_prices_charges_fees_and_intervals():
    facility(100, "2024-04", "2024-05", registration="company")
    load("market-charges", "enrollment,start,charge,amount\nE1,2024-04-02 00:00,=RNU,12.50")
    settle("2024-04")
    client, base = signed_in(customer_of("Q1")), f"/statements/{Account.objects.get().pk}/"
    for text in (client.get(f"{base}2024-04/").text, pdf_text(client, f"{base}2024-04/")):
        for part in ("72,000 kWh", "$20.00 per MWh", "$1,440.00", "−$12.50", "−$215.00", "−$190.00", "−$1,022.50"):
            assert part in text
    rows = list(csv.DictReader(io.StringIO(client.get(f"{base}2024-04/detail.csv").getvalue().decode())))
    assert (len(rows), sum(Decimal(row["Value, $"] or 0) for row in rows)) == (721, 1440)
    sheet = openpyxl.load_workbook(io.BytesIO(client.get(f"{base}2024-04/detail.xlsx").getvalue())).active
    assert [(cell.value, cell.data_type) for cell in sheet[722][-2:]] == [("=RNU", "s"), (12.5, "n")]
    load("intervals", intervals_file("M1", "2024-04", 110))
    settle("2024-05")
    assert "Correction: Energy at real-time prices, April 2024" in pdf_text(client, f"{base}2024-05/")
    assert "Energy at real-time prices for April 2024" in client.get(f"{base}2024-05/").text


def test_nobody_else_can_read_a_statement():
    line = owe(account := payee(), "80")
    payee("A2"), settle("2024-03")
    client, base = signed_in(customer_of("A2")), f"/statements/{account.pk}/"
    urls = [base + page for page in ("recent/", "2024-03/", "2024-03/statement.pdf", "2024-03/detail.csv")]
    assert {client.get(url).status_code for url in (*urls, f"/lines/{line.pk}/statement/")} == {404}
