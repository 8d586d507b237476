"""The only code that writes to the ledger. Amounts are in cents."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from django.db import connection
from django.utils import timezone

from portal.calendar import Month
from portal.db.bulk import insert_rows, stored_time
from settlement.formulas import Line, Route
from settlement.ledger.models import Balance, PostedLine, Transfer

# The ledger account that holds payments from when they are proposed.
PAYMENTS = "payments"
_ENTRY = ("month", "posted_at", "payee_id", "route", "amount", "debit", "credit")
_encode = json.JSONEncoder(separators=(",", ":"), default=str).encode


class BalanceKey(NamedTuple):
    payee_id: int
    route: str
    enrollment_id: int | None

    @classmethod
    def of(cls, payee_id: int, route: str, enrollment_id: int | None) -> "BalanceKey":
        return cls(payee_id, route, enrollment_id if route == Route.THRESHOLD else None)


class LineKey(NamedTuple):
    """A subject's lines for a service month add up by this."""

    account_id: int
    enrollment_id: int | None
    program: str
    kind: str
    payee_id: int
    route: str


class NewLine(NamedTuple):
    subject_id: int
    sequence: int
    key: LineKey
    cents: int
    total_cents: int
    due_on: date | None
    formula_code: str
    # None when the line only takes back what was posted.
    worked: Line | None


class NewTransfer(NamedTuple):
    balance: BalanceKey
    cents: int
    # The ledger account on the other side.
    against: str
    kind: str
    payment_id: int | None


def post_lines(run_id: int, month: Month, settler: str, service_month: Month, lines: Sequence[NewLine]) -> None:
    head, subject = (str(month), stored_time(timezone.now())), (run_id, settler, str(service_month))
    columns = (
        *_ENTRY, "run_id", "settler", "service_month", "subject_id", "sequence", "account_id", "enrollment_id",
        "program", "kind", "total", "due_on", "formula_code", "workings",
    )  # fmt: skip
    rows = [
        (
            *head, key.payee_id, key.route, cents, *_sides(cents, key.route, f"program:{key.program}"), *subject,
            subject_id, sequence, *key[:4], total, due_on and due_on.isoformat(), formula_code, _workings(worked),
        )
        for subject_id, sequence, key, cents, total, due_on, formula_code, worked in lines
    ]  # fmt: skip
    insert_rows(PostedLine, columns, rows)
    _move_balances(balance_changes(lines).items())


def balance_changes(lines: Iterable[NewLine]) -> Counter[BalanceKey]:
    changes: Counter[BalanceKey] = Counter()
    for line in lines:
        if line.key.route != Route.BILL:
            changes[BalanceKey.of(line.key.payee_id, line.key.route, line.key.enrollment_id)] += line.cents
    return changes


def post_transfers(month: Month, transfers: Sequence[NewTransfer]) -> None:
    head = (str(month), stored_time(timezone.now()))
    rows = [
        (*head, key.payee_id, key.route, cents, *_sides(cents, key.route, against), kind, key.enrollment_id, payment_id)
        for key, cents, against, kind, payment_id in transfers
    ]
    insert_rows(Transfer, (*_ENTRY, "kind", "enrollment_id", "payment_id"), rows)
    _move_balances((transfer.balance, transfer.cents) for transfer in transfers)


def _sides(cents: int, route: str, against: str) -> tuple[str, str]:
    return (against, route) if cents > 0 else (route, against)


def _workings(line: Line | None) -> str:
    if line is None:
        return "{}"
    workings = {
        "inputs": {name: str(value) for name, value in line.facts.items()},
        "exact": str(line.amount),
        "versions": [version.id for version in line.uses],
        "evidence": line.evidence,
    }
    return _encode({**workings, "provisional": True} if line.provisional else workings)


def _move_balances(changes: Iterable[tuple[BalanceKey, int]]) -> None:
    if not connection.in_atomic_block:
        raise RuntimeError("Entries and their balances must be written in one transaction.")
    table = Balance._meta.db_table
    # One order for every writer, so that two of them cannot deadlock.
    rows = sorted(((*key, cents) for key, cents in changes), key=lambda row: (row[0], row[1], row[2] or 0))
    with connection.cursor() as cursor:
        cursor.executemany(
            f"INSERT INTO {table} (payee_id, route, enrollment_id, amount) VALUES (%s, %s, %s, %s) "
            "ON CONFLICT (payee_id, route, COALESCE(enrollment_id, 0)) "
            f"DO UPDATE SET amount = {table}.amount + excluded.amount",
            rows,
        )
