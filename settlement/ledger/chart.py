"""The chart of accounts. Entries hold these codes, so keep them."""

from settlement.formulas import Route
from settlement.ledger.programs import program_title

PAYMENTS = "payments"
IN_TRANSIT = "in-transit"
CASH = "cash"
BILLING = "billing"
WRITE_OFFS = "write-offs"
OFFSETS = "offsets"
_PROGRAM = "program:"
TITLES = {
    CASH: "Cash at the bank",
    Route.PAY.value: "Payees' balances, paid monthly",
    Route.THRESHOLD.value: "Payees' balances, saved up",
    PAYMENTS: "Payments proposed or approved",
    IN_TRANSIT: "Payments released, not yet cleared",
    Route.BILL.value: "Bill lines not yet handed off",
    BILLING: "Handed to the billing system",
    OFFSETS: "Offsets between balances",
    WRITE_OFFS: "Debts written off",
}


def program(code: str) -> str:
    return _PROGRAM + code


def title(account: str) -> str:
    return TITLES.get(account) or program_title(account.removeprefix(_PROGRAM))
