"""Accounts, bills and fuel factors for the tests of riders, charges and taxes."""

from portal.accounts.models import Account
from programs.enrollment.acts import Act
from tests.support.data import load

DEFAULTS = {"class": "industrial", "state": "NM"}


def account(number, **columns):
    row = {"account": number, "name": f"Test {number}", **DEFAULTS, **columns}
    load("accounts", f"{','.join(row)}\n{','.join(row.values())}")
    return Account.objects.get(number=number)


def bills(*rows):
    """Each row is `account,month,kwh,base_charges`."""
    return load("bills", "\n".join(["account,month,kwh,base_charges", *rows]))


def factors(factor, *months):
    load("fuel-factors", "\n".join(["month,factor", *(f"{month},{factor}" for month in months)]))


def lines(run, kind=None):
    """A run's lines as {(service month, account, kind): amount}, or without the kind if one is asked for."""
    rows = run.lines.order_by("id").values_list("service_month", "account__number", "kind", "amount")
    found = {(str(month), number, name): str(amount) for month, number, name, amount in rows}
    return {key[:2]: amount for key, amount in found.items() if key[2] == kind} if kind else found


def by(user, reason="For the test."):
    return Act(user, reason=reason)
