"""The balancing accounts. They hold whole cents, and a positive balance is under-recovered."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from portal.calendar import Month
from portal.money import rounded
from portal.tariffs.values import Tariff
from programs.fuel_clause.figures import Section, kwh, percent, usd
from programs.fuel_clause.values import BOOKS, ENERGIES, Book, Figures


@dataclass(frozen=True)
class Entry:
    opening: Fraction
    cost: Fraction
    revenue: Fraction
    carrying_cost: Fraction

    @property
    def closing(self) -> Fraction:
        return self.opening + self.cost - self.revenue + self.carrying_cost


def cost_shares(actual: Figures) -> dict[Book, Fraction]:
    """Rounded on the running total, so that the shares add up to the cost."""
    shares = {}
    for energy in ENERGIES:
        exact = booked = Fraction(0)
        for book in (book for book in BOOKS if book.energy == energy):
            exact += actual.cost(book)
            shares[book] = Fraction(rounded(exact)) - booked
            booked += shares[book]
    return shares


def roll(
    as_of: Month, opening: Mapping[Book, Fraction], actuals: Mapping[Month, Figures], tariff: Tariff
) -> dict[Month, dict[Book, Entry]]:
    """Every month after `as_of`, up to the first that has no actuals."""
    months, month = {}, as_of + 1
    while actual := actuals.get(month):
        rate, entries = Fraction(tariff.on(month.first)["carrying_cost"]) / 1200, {}
        for book, cost in cost_shares(actual).items():
            revenue = actual[f"{book.key}_revenue"]
            carrying_cost = Fraction(rounded((opening[book] + cost - revenue) * rate))
            entries[book] = Entry(opening[book], cost, revenue, carrying_cost)
        months[month], opening = entries, {book: entry.closing for book, entry in entries.items()}
        month += 1
    return months


def monthly_report(month: Month, entries: Mapping[Book, Entry], actual: Figures, tariff: Tariff) -> list[Section]:
    sections, rate = [], percent(tariff.on(month.first)["carrying_cost"])
    for book in BOOKS:
        entry, section = entries[book], Section(f"{month.name}: {book.title}")
        pool_cost, pool_kwh = actual[f"{book.energy}_cost"], actual.pool_kwh(book.energy)
        section.add("Opening balance", entry.opening, "$", f"the balance at the end of {(month - 1).name}")
        section.add("Sales", actual.kwh(book), "kWh", f"the class's {ENERGIES[book.energy]} part of its use")
        section.add("Cost", entry.cost, "$", f"{usd(pool_cost)} × {kwh(actual.kwh(book))} ÷ {kwh(pool_kwh)}")
        section.add("Revenue", entry.revenue, "$", "base fuel and factor revenue, as entered")
        before = f"{usd(entry.opening)} + {usd(entry.cost)} − {usd(entry.revenue)}"
        section.add("Carrying cost", entry.carrying_cost, "$", f"({before}) × {rate} ÷ 12")
        section.add("Closing balance", entry.closing, "$", f"{before} + {usd(entry.carrying_cost)}")
        sections.append(section)
    return sections


def yearly_summary(months: Mapping[Month, Mapping[Book, Entry]]) -> list[Section]:
    sections, span = [], f"{min(months).name} to {max(months).name}"
    for book in BOOKS:
        entries, section = [months[month][book] for month in sorted(months)], Section(f"{span}: {book.title}")
        opening = section.add("Opening balance", entries[0].opening, "$", "the first month's opening balance")
        cost, revenue, carrying = (
            section.add(label, sum(getattr(entry, name) for entry in entries), "$", "the sum of the months")
            for label, name in (("Cost", "cost"), ("Revenue", "revenue"), ("Carrying cost", "carrying_cost"))
        )
        formula = f"{usd(opening)} + {usd(cost)} − {usd(revenue)} + {usd(carrying)}"
        section.add("Closing balance", entries[-1].closing, "$", formula)
        sections.append(section)
    return sections
