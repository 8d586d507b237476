"""Franchise fees and gross receipts tax on a month's charges."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from portal.language import say
from portal.money import dollars
from programs.riders.rules import percent
from settlement.formulas import Formula, Input, Line, Route

TAXES = "fees-and-tax"
# The programs whose bill lines are charges for the utility's own service.
TAXED = ("riders", "windsource", "pv-pumping", "facilities-rental", "service-charges")
_INPUTS = {
    "municipality": Input(say("Municipality"), "text"),
    "parts": Input(say("The month's charges"), "text"),
    "charges": Input(say("All of those"), "$"),
    "percent": Input(say("Percentage"), "text"),
    "rate": Input(say("As a share")),
}


def _formula(kind: str, title: str, sentence: str) -> Formula:
    expression = say("−(the month's charges × the municipality's percentage)")
    return Formula(f"riders.{kind.replace('_', '-')}", kind, title, expression, sentence, _INPUTS, "charges", "rate")


FRANCHISE_FEE = _formula(
    "franchise_fee",
    say("Franchise fee"),
    say("The franchise fee in {municipality} is {percent} of the month's {charges} in charges shown here."),
)
GROSS_RECEIPTS_TAX = _formula(
    "gross_receipts_tax",
    say("Gross receipts tax"),
    say("The gross receipts tax in {municipality} is {percent} of the month's {charges} in charges shown here."),
)


def place(municipality: str, state: str) -> str:
    """Matches an account's city to a municipality, whatever its letter case and spacing."""
    return f"{' '.join(municipality.casefold().split())}, {state}"


def fee_and_tax(charges: Mapping[str, Decimal], municipality: str, fee: Decimal, tax: Decimal) -> list[Line]:
    """`charges` are rounded and positive, by their titles. Neither line is in the other's base."""
    total = sum(charges.values())
    parts = " ".join(
        say("{charge} came to {amount}.", charge=title, amount=dollars(amount))
        for title, amount in charges.items()
        if amount
    )
    return [
        formula.line(
            -Fraction(total) * Fraction(percentage) / 100,
            Route.BILL,
            municipality=municipality,
            parts=parts,
            charges=total,
            percent=percent(percentage),
            rate=percentage / 100,
        )
        for formula, percentage in ((FRANCHISE_FEE, fee), (GROSS_RECEIPTS_TAX, tax))
    ]
