"""A year of made-up fuel costs, with a spike that the limit holds back, an over-recovery, and a reset left to file."""

from datetime import date
from decimal import Decimal
from typing import Any

from portal.accounts.models import User
from portal.calendar import Month
from portal.money import rounded
from programs.demo.files import import_rows
from programs.enrollment.acts import Act
from programs.fuel_clause import operations, queries
from programs.fuel_clause.values import BOOKS, july_of

BASE_RATES = {"renewable": Decimal("0.004"), "non_renewable": Decimal("0.019")}
# From May, actual non-renewable cost as a percentage of the projection.
ACTUAL_COSTS = (150, 230, 260, 90, 70, 60, 45, 35, 30)


def _projection(month: Month) -> dict[str, Any]:
    size = 1000 * (600 + 90 * (month.number in (6, 7, 8)) + 40 * (month.number in (12, 1)))
    shares = {"exempt_kwh": 40, "large_capped_kwh": 160, "other_kwh": 800, "renewable_kwh": 130}
    shares |= {"large_capped_renewable_kwh": 10, "renewable_cost": 1, "non_renewable_cost": 21}
    return {"month": month, "basis": "projection", **{name: size * share for name, share in shares.items()}}


def tell(today: date, by: User) -> None:
    act, july = Act(by, reason="Made up for the demo."), july_of(Month.of(today) - 7)
    factors = {book.key: Decimal("0.004") for book in BOOKS}
    operations.set_opening(july - 3, dict.fromkeys(factors, Decimal(25_000)), factors, act)
    import_rows("fuel-clause", "fuel-projections", map(_projection, (july - 2).through(july + 11)), by)
    assumed = {f"{energy}_base_rate": rate for energy, rate in BASE_RATES.items()}
    assumed |= {"average_bill": Decimal(76), "average_kwh": Decimal(600)}
    in_effect = {july - 3: factors}
    for quarter in range(3):
        effective = july + 3 * quarter
        given = operations.assume(effective, assumed, act)
        worksheet = queries.worksheet(given)
        operations.file_worksheet(given, queries.digest(queries.sections_of(worksheet)), act)
        in_effect[effective] = {book.key: rounded(f, 7) for book, f in queries.by_book(worksheet["factors"]).items()}
        actuals = []
        for month, cost in zip((effective - 2).through(effective), ACTUAL_COSTS[3 * quarter :], strict=False):
            row, billed = _projection(month), in_effect[effective if month == effective else effective - 3]
            sales = queries.figures_of(row)
            for book in BOOKS:
                row[f"{book.key}_revenue"] = rounded(
                    int(sales.kwh(book)) * (BASE_RATES[book.energy] + billed[book.key])
                )
            actuals.append(row | {"basis": "actual", "non_renewable_cost": row["non_renewable_cost"] * cost // 100})
        import_rows("fuel-clause", f"fuel-actuals-{effective}", actuals, by)
