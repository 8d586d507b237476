"""A year's balance between what a rider was to recover and what it collected. Positive is under-recovered."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from portal.calendar import Month
from portal.money import rounded


class Row(NamedTuple):
    month: Month
    opening: Decimal
    interest: Decimal
    to_recover: Decimal
    collected: Decimal
    closing: Decimal


def evenly(amount: Decimal, parts: int) -> list[Decimal]:
    """Whole cents that add up to `amount`."""
    reached = [rounded(Fraction(amount) * n / parts) for n in range(parts + 1)]
    return [reached[n + 1] - reached[n] for n in range(parts)]


def schedule(
    year: int, opening: Decimal, to_recover: Decimal, collected: Sequence[Decimal], rate: Decimal
) -> list[Row]:
    """Each month bears a twelfth of the yearly `rate`, in percent, on its opening balance."""
    rows = []
    for number, (due, taken) in enumerate(zip(evenly(to_recover, 12), collected, strict=True), 1):
        interest = rounded(Fraction(opening) * Fraction(rate) / 1200)
        rows.append(Row(Month(year, number), opening, interest, due, taken, opening + interest + due - taken))
        opening = rows[-1].closing
    return rows
