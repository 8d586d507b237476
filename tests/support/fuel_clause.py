"""The manual's worked clause year. Every month has the same sales."""

from decimal import Decimal

from portal.calendar import Month
from programs.fuel_clause import operations, queries
from programs.fuel_clause.values import BOOKS
from tests.support.data import load
from tests.support.riders import by

JULY = Month(2023, 7)
COLUMNS = (
    "month,basis,renewable_cost,non_renewable_cost,exempt_kwh,large_capped_kwh,other_kwh,renewable_kwh,"
    "large_capped_renewable_kwh"
)
SALES = "10000000,20000000,70000000,15000000,1000000"
# Millions of kWh a month, for each of BOOKS.
KWH = (10, 1, 19, 14, 56)
ASSUMED = {
    "renewable_base_rate": Decimal("0.005"),
    "non_renewable_base_rate": Decimal("0.02"),
    "average_bill": Decimal(75),
    "average_kwh": Decimal(600),
    "waiver": "",
}


def project(cost=2_550_000, sales=SALES, july=JULY):
    rows = (f"{month},projection,150000,{cost},{sales}" for month in (july - 2).through(july + 11))
    load("fuel-clause", "\n".join([COLUMNS, *rows]))


def actual(month, cost, revenue):
    """Non-renewable cost and revenue are given per kWh. Renewable revenue meets its cost."""
    rates = {"renewable": Decimal("0.01"), "non_renewable": Decimal(revenue)}
    revenues = ",".join(str(kwh * 10**6 * rates[book.energy]) for book, kwh in zip(BOOKS, KWH, strict=True))
    header = ",".join([COLUMNS, *(f"{book.key}_revenue" for book in BOOKS)])
    load("fuel-clause", f"{header}\n{month},actual,150000,{Decimal(cost) * 85_000_000},{SALES},{revenues}")


def begin(staff):
    renewable = [book.energy == "renewable" for book in BOOKS]
    balances = {b.key: Decimal(0 if r else kwh * 12_000) for b, r, kwh in zip(BOOKS, renewable, KWH, strict=True)}
    factors = {b.key: Decimal("0.005" if r else "0.01") for b, r in zip(BOOKS, renewable, strict=True)}
    operations.set_opening(JULY - 3, balances, factors, by(staff))
    project()


def draft(effective, staff, **changes):
    return queries.worksheet(operations.assume(effective, ASSUMED | changes, by(staff)))


def file(effective, staff, **changes):
    given = operations.assume(effective, ASSUMED | changes, by(staff))
    seen = queries.digest(queries.sections_of(queries.worksheet(given)))
    return operations.file_worksheet(given, seen, by(staff))


def through_july(staff):
    """July is filed, and three dear months are booked."""
    begin(staff)
    filed = file(JULY, staff)
    for month, revenue in ((JULY - 2, "0.03"), (JULY - 1, "0.03"), (JULY, "0.031")):
        actual(month, "0.07", revenue)
    return filed
