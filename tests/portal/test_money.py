from decimal import Decimal
from fractions import Fraction

import pytest

from portal import money
from portal.db.fields import MoneyField


@pytest.mark.parametrize(
    ("amount", "cents"),
    [
        ("0.005", 1),
        ("-0.005", -1),
        ("0.025", 3),
        ("0.00499999999999999999999999999999", 0),
        ("-2.675", -268),
        ("1/3", 33),
    ],
)
def test_rounding_is_half_away_from_zero(amount, cents):
    assert money.to_cents(Fraction(amount)) == cents


def test_a_float_is_refused():
    with pytest.raises(TypeError):
        money.to_cents(0.1)
    with pytest.raises(TypeError):
        MoneyField().get_prep_value(0.1)


def test_a_field_never_rounds_silently():
    with pytest.raises(ValueError, match="more than 2 decimals"):
        MoneyField().get_prep_value(Decimal("1.005"))


@pytest.mark.parametrize(
    ("value", "places", "text"),
    [
        ("-1234.5", 2, "−$1,234.50"),
        ("0.038", 6, "$0.038"),
        ("0.1", 6, "$0.10"),
        ("-0.001", 2, "$0.00"),
        ("50", 0, "$50"),
    ],
)
def test_dollars(value, places, text):
    assert money.dollars(Decimal(value), places) == text
