"""Money owed and paid, without any program's rules."""

from datetime import date
from decimal import Decimal
from itertools import count

from portal.accounts.models import Account
from settlement.formulas import Formula, Input, Route
from settlement.ledger import one_off
from settlement.ledger.models import Balance

TODAY = date(2024, 4, 10)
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


def balance(account):
    return str(sum((row.amount for row in Balance.objects.filter(payee=account)), Decimal("0.00")))
