"""Money owed and paid, without any program's rules."""

import io
from datetime import date
from decimal import Decimal
from itertools import count

from pypdf import PdfReader

from portal.accounts.models import Account
from settlement.formulas import Formula, Input, Route
from settlement.ledger import one_off
from settlement.ledger.models import Balance
from settlement.payees.operations import choose_method
from settlement.payments import approving, outcomes, releasing
from settlement.payments.review import Review
from settlement.reports.verifying import verify
from tests.support.data import intervals_file, load, prices_file

TODAY = date(2024, 4, 10)
TOMORROW = date(2024, 4, 11)
ROUTING = "123456780"
AWARD = Formula("test.award", "award", "Award", "as given", "You were given {given}.", {"given": Input("Given", "$")})
_keys = count()


def payee(number="A1", name=None):
    place = {"address": "1 Test Road", "city": "Testville", "zip": "88000", "email": f"{number.lower()}@test.example"}
    return Account.objects.create(
        number=number, name=name or f"Payee {number}", customer_class="residential", state="NM", **place
    )


def owe(account, amount, route="pay", *, key=None, by=None, today=TODAY, **options):
    line = AWARD.line(Decimal(amount), Route(route), given=Decimal(amount))
    key = key or f"test:{next(_keys)}"
    return one_off.post(key, line, account_id=account.pk, program="solar-small", today=today, by=by, **options)


def owed(*amounts):
    """Payees A1, A2 and so on, each owed one of the amounts."""
    accounts = [payee(f"A{n}") for n, _ in enumerate(amounts, 1)]
    for account, amount in zip(accounts, amounts, strict=True):
        owe(account, amount)
    return accounts


def facility(kwh, *months, registration="forced"):
    """Account Q1, whose 1 MW facility sells `kwh` each hour at $20 per MWh."""
    load("accounts", "account,name,class,state\nQ1,Wind,industrial,TX")
    load("meters", "meter,account\nM1,Q1")
    columns = "enrollment,account,program,start,meter,capacity_kw,registration,metering,location"
    load("enrollments", f"{columns}\nE1,Q1,qf-tx,2020-01-01,M1,1000,{registration},separate,HUB")
    for month in months or ["2024-03"]:
        load("prices", prices_file(month, 20))
        load("intervals", intervals_file("M1", month, kwh))
    return Account.objects.get(number="Q1")


def balance(account):
    return str(sum((row.amount for row in Balance.objects.filter(payee=account)), Decimal("0.00")))


def bank(account, by, method="ach", number="5550001234", kind="personal-checking"):
    return choose_method(account, method, by=by, holder=account.name[:80], kind=kind, routing=ROUTING, number=number)


def set_up_ach(by):
    names = {"company_name": "Test Electric", "bank_name": "Test Bank", "company_id": "1987654321"}
    releasing.set_originator(routing="000000013", destination="", origin="", by=by, **names)


def seen(batch, status="proposed"):
    return Review(batch, status).fingerprint


def flags(batch):
    """The titles of the proposed payments' flags, by account number."""
    numbers = dict(batch.payments.values_list("payee_id", "payee__number"))
    return {numbers[item.payee_id]: [flag.title for flag in item.flags] for item in Review(batch, "proposed").items}


def approve(batch, by):
    return approving.approve(batch, seen(batch), by=by)


def release(batch, by, fingerprint=None, **options):
    options = {"effective_on": TOMORROW, "today": TODAY, **options}
    return releasing.release(batch, fingerprint or seen(batch, "approved"), by=by, **options)


def pay(batch, by):
    approve(batch, by)
    return release(batch, by)


def file_text(made, method, by):
    return releasing.download(made.files.get(method=method), by=by).decode()


def hold(payment, by, status="held"):
    approving.stop(payment, status, reason="Check the read.", today=TODAY, by=by)


def cancel(payment, status, by, today=TOMORROW):
    outcomes.cancel(payment, status, reason="From the bank.", today=today, by=by)


def pdf_words(content):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages).split())


def problems():
    return [problem for found in verify().values() for problem in found]
