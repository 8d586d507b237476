"""A figure with its formula. Pages, workbooks and filed versions are all made of these."""

from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

from portal import money

PLACES = {"$": 2, "$/kWh": 7, "%": 4, "kWh": 3}


def usd(value: money.Exact) -> str:
    return money.dollars(value)


def per_kwh(value: money.Exact) -> str:
    return money.dollars(value, PLACES["$/kWh"])


def kwh(value: money.Exact) -> str:
    return f"{money.number(value, PLACES['kWh'])} kWh"


def percent(value: money.Exact) -> str:
    return f"{money.number(value, PLACES['%'])}%"


@dataclass(frozen=True)
class Figure:
    label: str
    value: Fraction
    unit: str
    formula: str

    @property
    def rounded(self) -> Decimal:
        """For showing only."""
        return money.rounded(self.value, PLACES[self.unit])

    @property
    def shown(self) -> str:
        if self.unit == "$/kWh":
            # With every decimal, so that a column of factors lines up.
            return f"{'−' * (self.rounded < 0)}${abs(self.rounded):f}"
        return {"$": usd, "%": percent, "kWh": kwh}[self.unit](self.value)


@dataclass
class Section:
    title: str
    figures: list[Figure] = field(default_factory=list)
    finding: str = ""

    def add(self, label: str, value: money.Exact, unit: str, formula: str) -> Fraction:
        self.figures.append(Figure(label, Fraction(value), unit, formula))
        return Fraction(value)

    def stored(self) -> list[Any]:
        return [self.title, [[f.label, str(f.value), f.unit, f.formula] for f in self.figures], self.finding]

    @classmethod
    def restored(cls, stored: list[Any]) -> "Section":
        title, figures, finding = stored
        return cls(title, [Figure(label, Fraction(value), *rest) for label, value, *rest in figures], finding)
