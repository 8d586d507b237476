"""The clause's own terms: its balancing accounts, voltages and calendar, and a month's figures."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from portal.calendar import Month

CLAUSE = "pnm-fuel-clause"
CLASSES = {"exempt": "Exempt", "large_capped": "Large capped", "other": "Other"}
ENERGIES = {"renewable": "renewable", "non_renewable": "non-renewable"}


class Book(NamedTuple):
    """One factor and its balancing account."""

    customers: str
    energy: str

    @property
    def key(self) -> str:
        return f"{self.customers}_{self.energy}"

    @property
    def title(self) -> str:
        return f"{CLASSES[self.customers]}, {ENERGIES[self.energy]}"


# Exempt customers take no renewable energy.
BOOKS = [Book(c, e) for c in CLASSES for e in ENERGIES if (c, e) != ("exempt", "renewable")]
# Each voltage's rate schedules.
VOLTAGES = {
    "secondary": "1A, 1B, 2A, 2B, 3B, 3C, 3D, 3E, 6, 10A, 10B, 20",
    "primary": "4B, 11B",
    "substation": "30B, 35B",
    "sub-transmission": "5B",
    "transmission": "15B, 33B, 36B",
}
COSTS = {
    "renewable_cost": "Renewable fuel cost",
    "non_renewable_cost": "Non-renewable fuel and purchased power, net of off-system sales",
}
SALES = {
    "exempt_kwh": "Sales to exempt customers",
    "large_capped_kwh": "Sales to large capped customers",
    "other_kwh": "Sales to other customers",
    "renewable_kwh": "Renewable energy, in all",
    "large_capped_renewable_kwh": "Renewable energy that large capped customers pay for",
}
REVENUES = {f"{book.key}_revenue": f"Base fuel and factor revenue: {book.title.lower()}" for book in BOOKS}


@dataclass(frozen=True)
class Figures:
    """A month's costs and sales, by the names above. Only actuals have revenues."""

    values: Mapping[str, Fraction] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Fraction:
        return self.values[name]

    @property
    def total_cost(self) -> Fraction:
        return self["renewable_cost"] + self["non_renewable_cost"]

    @property
    def total_kwh(self) -> Fraction:
        return self["exempt_kwh"] + self["large_capped_kwh"] + self["other_kwh"]

    def kwh(self, book: Book) -> Fraction:
        """The class's use times its renewable percentage, or the rest of its use."""
        capped = self["large_capped_renewable_kwh"]
        renewable = {"exempt": Fraction(0), "large_capped": capped, "other": self["renewable_kwh"] - capped}
        own = renewable[book.customers]
        return own if book.energy == "renewable" else self[f"{book.customers}_kwh"] - own

    def pool_kwh(self, energy: str) -> Fraction:
        return self["renewable_kwh"] if energy == "renewable" else self.total_kwh - self["renewable_kwh"]

    def cost(self, book: Book) -> Fraction:
        """Each kind of energy's cost is shared by the kWh of it that each class takes."""
        pool = self.pool_kwh(book.energy)
        return self[f"{book.energy}_cost"] * self.kwh(book) / pool if pool else Fraction(0)

    def faults(self) -> list[tuple[str, str]]:
        """As (name, what makes no sense about it)."""
        found = []
        if self["large_capped_renewable_kwh"] > min(self["large_capped_kwh"], self["renewable_kwh"]):
            found.append(("large_capped_renewable_kwh", "is more than their sales, or than all renewable energy."))
        elif self.kwh(Book("other", "non_renewable")) < 0:
            found.append(("renewable_kwh", "leaves other customers more renewable energy than they use."))
        unshared = (energy for energy in ENERGIES if self[f"{energy}_cost"] and not self.pool_kwh(energy))
        return found + [(f"{energy}_cost", "has no kWh to be recovered from.") for energy in unshared]


def is_reset(month: Month) -> bool:
    return month.number in (1, 4, 7, 10)


def july_of(month: Month) -> Month:
    """The first month of the clause year that holds `month`."""
    return Month(month.year - (month.number < 7), 7)


def year_name(month: Month) -> str:
    july = july_of(month)
    return f"{july.year}–{(july.year + 1) % 100:02}"
