"""Exact arithmetic and its one rounding rule."""

from decimal import Decimal
from fractions import Fraction

Exact = int | Decimal | Fraction
ZERO = Decimal("0.00")


def to_units(value: Exact, places: int) -> int:
    """Count `value` in units of 10^-places, rounding half away from zero."""
    if isinstance(value, float):
        raise TypeError("A float is not exact; pass a Decimal, a Fraction or an int.")
    numerator, denominator = value.as_integer_ratio()
    units = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return units if numerator >= 0 else -units


def from_units(units: int, places: int) -> Decimal:
    return Decimal(f"{units}E-{places}")


def rounded(value: Exact, places: int = 2) -> Decimal:
    return from_units(to_units(value, places), places)


def to_cents(value: Exact) -> int:
    return to_units(value, 2)


def from_cents(cents: int) -> Decimal:
    return from_units(cents, 2)


def trimmed(value: Exact, places: int = 6, at_least: int = 0) -> Decimal:
    """Round for display, dropping zeros after the first `at_least` decimals."""
    units = to_units(value, places)
    while places > at_least and units % 10 == 0:
        units, places = units // 10, places - 1
    return from_units(units, places)


def number(value: Exact, places: int = 6) -> str:
    return f"{trimmed(value, places):,f}".replace("-", "−")


def dollars(value: Exact, places: int = 2) -> str:
    """Write `-$1,234.50` with a true minus. A rate may ask for more places and shows only those it needs."""
    amount = trimmed(value, places, at_least=min(places, 2))
    return f"{'−' if amount < 0 else ''}${abs(amount):,f}"
