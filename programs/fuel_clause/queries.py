"""Gathering what the rules need, and the stored form of what they give."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from portal.calendar import Month
from portal.errors import Refusal
from portal.tariffs.queries import tariff_on
from programs.fuel_clause import balances, rules
from programs.fuel_clause.figures import Section
from programs.fuel_clause.models import Assumptions, Filing, MonthFigures, Opening
from programs.fuel_clause.values import BOOKS, CLAUSE, COSTS, REVENUES, SALES, Book, Figures, is_reset, july_of

Basis = MonthFigures.Basis
Stored = dict[str, Any]


def figures_of(values: Mapping[str, Any]) -> Figures:
    names = (*COSTS, *SALES, *REVENUES)
    return Figures({name: Fraction(values[name]) for name in names if values.get(name) is not None})


def figures(basis: str) -> dict[Month, Figures]:
    return {row.month: figures_of(vars(row)) for row in MonthFigures.objects.filter(basis=basis)}


def by_book(stored: Mapping[str, str]) -> dict[Book, Fraction]:
    return {book: Fraction(stored[book.key]) for book in BOOKS}


def opening() -> Opening | None:
    return Opening.objects.order_by("id").last()


def accounts() -> dict[Month, dict[Book, balances.Entry]]:
    if not (start := opening()):
        return {}
    tariff = tariff_on(CLAUSE, start.month.first)
    return balances.roll(start.month, by_book(start.balances), figures(Basis.ACTUAL), tariff)


def balances_at(month: Month) -> dict[Book, Fraction]:
    if not (start := opening()):
        raise Refusal("Enter the opening balances and factors first.")
    if month < start.month:
        raise Refusal(f"This needs the balances at the end of {month.name}, and they begin with {start.month.name}.")
    if month == start.month:
        return by_book(start.balances)
    if month not in (rolled := accounts()):
        raise Refusal(f"There are no actuals for {(start.month + len(rolled) + 1).name}.")
    return {book: entry.closing for book, entry in rolled[month].items()}


def last_filing(**where: Any) -> Filing | None:
    return Filing.objects.filter(**where).order_by("effective", "version").last()


def next_reset() -> Month | None:
    if filed := last_filing():
        return filed.effective + 3
    start = opening()
    return next(filter(is_reset, (start.month + 3).through(start.month + 5))) if start else None


def worksheet(given: Assumptions) -> Stored:
    """The reset as the data now stands, in the form that a filing keeps. Refused if something is missing."""
    effective = given.effective
    closing, previous = balances_at(rules.balance_month(effective)), last_filing(effective__lt=effective)
    if (due := previous.effective + 3 if previous else effective) != effective:
        raise Refusal(f"File the factors from {due.name} first.")
    start, before = opening(), previous.worksheet if previous else {}
    assert start
    filed = {Month.parse(month): figures_of(values) for month, values in before.get("projections", {}).items()}
    reset = rules.Reset(
        effective,
        closing,
        by_book(before.get("factors") or start.factors),
        figures(Basis.PROJECTION),
        None if effective == july_of(effective) else filed,
        {"renewable": Fraction(given.renewable_base_rate), "non_renewable": Fraction(given.non_renewable_base_rate)},
        Fraction(given.average_bill),
        Fraction(given.average_kwh),
        given.waiver,
        Fraction(before.get("deferred", 0)),
    )
    worked = rules.worksheet(reset, tariff_on(CLAUSE, effective.first))
    return {
        "sections": [section.stored() for section in worked.sections],
        "by_voltage": worked.by_voltage.stored(),
        "factors": {book.key: str(factor) for book, factor in worked.factors.items()},
        "deferred": str(worked.deferred),
        "projections": {str(m): {n: str(v) for n, v in own.values.items()} for m, own in worked.projections.items()},
    }


def sections_of(stored: Stored) -> list[Section]:
    return [Section.restored(section) for section in (stored["by_voltage"], *stored["sections"])]


def digest(sections: Iterable[Section]) -> str:
    return hashlib.sha256(json.dumps([section.stored() for section in sections]).encode()).hexdigest()


def report(month: Month, *, yearly: bool) -> list[Section]:
    """A month's accounts. For the clause year that holds it: the totals, each filing's factors and every month."""
    wanted = july_of(month).through(july_of(month) + 11) if yearly else [month]
    if not (months := {m: entries for m, entries in accounts().items() if m in wanted}):
        raise Refusal("There are no balances for that time. They need the opening and every month's actuals since.")
    actuals, tariff, sections = figures(Basis.ACTUAL), tariff_on(CLAUSE, month.first), []
    if yearly:
        sections += balances.yearly_summary(months)
    for effective in filter(is_reset, (wanted[0] - 2).through(wanted[-1])):
        if filing := last_filing(effective=effective):
            sections.append(Section(str(filing), Section.restored(filing.worksheet["by_voltage"]).figures))
    for each, entries in months.items():
        sections += balances.monthly_report(each, entries, actuals[each], tariff)
    return sections
