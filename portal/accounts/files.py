"""The `accounts` and `meters` files."""

from collections.abc import Iterator
from typing import Any

from portal import changes
from portal.accounts.models import Account, Meter
from portal.accounts.operations import SETTLEMENT_FIELDS
from portal.imports import cells
from portal.imports.batches import in_batches
from portal.imports.exports import Export
from portal.imports.identifiers import look_up, refuse_lookalikes
from portal.imports.kinds import Kind, Load
from portal.imports.sheet import Column, Sheet
from portal.imports.storing import update_records

ACCOUNT_COLUMNS = [
    Column("account", cells.Identifier(), "The account number. Leading zeros count.", "00001001", required=True),
    Column("name", cells.Text(200), "The account holder.", "Sample Home", required=True),
    Column("class", cells.Choice(Account.Class.values), "", "residential", required=True),
    Column("state", cells.Choice(dict(Account.State.choices)), "Sets the account's clock.", "NM", required=True),
    Column("voltage", cells.Choice(Account.Voltage.values), "Secondary if empty.", "secondary"),
    Column("retail", cells.YesNo(), "Whether it buys power from the utility. Yes if empty.", "yes"),
    Column("rate_schedule", cells.Text(100), "Its retail rate.", "Residential Service"),
    Column("email", cells.Email(), "The address on file.", "home@sample.example"),
    Column("address", cells.Text(200), "", "1 Sample Road"),
    Column("city", cells.Text(100), "", "Sampleton"),
    Column("zip", cells.Text(10), "", "88000"),
    Column("government", cells.YesNo(), "No if empty.", "no"),
    Column("rps_capped", cells.YesNo(), "Whether its RPS rider is capped. No if empty.", "no"),
    Column("efficiency_exempt_from", cells.DayOrMonth(), "When its efficiency exemption began."),
]
_FIELDS = {"account": "number", "class": "customer_class"}


@in_batches("account")
def load_accounts(sheet: Sheet, load: Load) -> None:
    rows = sheet.distinct_rows(sheet.rows(), "account")
    refuse_lookalikes(sheet, rows, "account", Account.objects.values_list("number", flat=True))
    sheet.check()
    records = [{_FIELDS.get(name, name): value for name, value in row.items()} for row in rows]
    changed = update_records(load, Account, "number", records)
    changes.mark(changes.ACCOUNT, (pk for pk, fields in changed.items() if SETTLEMENT_FIELDS & fields))


@in_batches("meter")
def load_meters(sheet: Sheet, load: Load) -> None:
    rows = sheet.distinct_rows(sheet.rows(), "meter")
    accounts = look_up(sheet, rows, "account", Account)
    refuse_lookalikes(sheet, rows, "meter", Meter.objects.values_list("number", flat=True))
    sheet.check()
    records = [{"number": row["meter"], "account_id": accounts[row["account"]].pk} for row in rows]
    update_records(load, Meter, "number", records)


def account_rows() -> Iterator[tuple[Any, ...]]:
    fields = [_FIELDS.get(column.name, column.name) for column in ACCOUNT_COLUMNS]
    return Account.objects.order_by("number").values_list(*fields).iterator()


def meter_rows() -> Iterator[tuple[Any, ...]]:
    return Meter.objects.order_by("number").values_list("number", "account__number").iterator()


ACCOUNTS = Kind("accounts", "Accounts", "Customers and third parties.", ACCOUNT_COLUMNS, load_accounts, order=10)
METERS = Kind(
    "meters",
    "Meters",
    "Which account each meter is on.",
    [
        Column("meter", cells.Identifier(), "The meter number.", "M-1001", required=True),
        Column("account", cells.Identifier(), "An account already imported.", "00001001", required=True),
    ],
    load_meters,
    order=20,
)
ACCOUNTS_EXPORT = Export("accounts", "Accounts", ACCOUNTS.column_names, account_rows)
METERS_EXPORT = Export("meters", "Meters", METERS.column_names, meter_rows)
