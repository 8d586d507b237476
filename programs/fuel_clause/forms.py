from typing import Any

from django import forms

from portal.ui.forms import MonthFormField, ReasonField
from programs.fuel_clause.files import LARGEST
from programs.fuel_clause.models import MonthFigures
from programs.fuel_clause.values import BOOKS, COSTS, REVENUES, SALES
from settlement.ledger.forms import AmountField


def _dollars(label: str) -> AmountField:
    return AmountField(label=f"{label}, $", min_value=-LARGEST, max_value=LARGEST)


def _per_kwh(label: str, lowest: int = 0) -> AmountField:
    return AmountField(label=f"{label}, $ per kWh", min_value=lowest, max_value=1, decimal_places=9)


class FiguresForm(forms.Form):
    month = MonthFormField()

    def __init__(self, basis: str, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields.update({name: _dollars(label) for name, label in COSTS.items()})
        for name, label in SALES.items():
            self.fields[name] = AmountField(label=f"{label}, kWh", min_value=0, max_value=LARGEST, decimal_places=6)
        if basis == MonthFigures.Basis.ACTUAL:
            self.fields.update({name: _dollars(label) for name, label in REVENUES.items()})
        self.fields["reason"] = ReasonField(label="Source of the figures")


class OpeningForm(forms.Form):
    month = MonthFormField(label="Balances at the end of", help_text="A positive balance is under-recovered.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields.update({f"balances_{book.key}": _dollars(f"Balance: {book.title.lower()}") for book in BOOKS})
        self.fields.update({f"factors_{book.key}": _per_kwh(f"Factor: {book.title.lower()}", -1) for book in BOOKS})
        self.fields["reason"] = ReasonField(label="Source of the figures")

    def part(self, name: str) -> dict[str, Any]:
        return {book.key: self.cleaned_data[f"{name}_{book.key}"] for book in BOOKS}


class AssumptionsForm(forms.Form):
    renewable_base_rate = _per_kwh("Base fuel rate for renewable energy")
    non_renewable_base_rate = _per_kwh("Base fuel rate for other energy")
    average_bill = AmountField(label="Average residential bill, $ a month", help_text="At the factors now in effect.")
    average_kwh = AmountField(label="Average residential use, kWh a month", max_value=100_000, decimal_places=6)
    waiver = ReasonField(
        label="Waiver of the limit",
        required=False,
        help_text="Only if all the stipulating parties have agreed in writing to a larger rise. Name the document.",
    )
    reason = ReasonField(label="Source of the figures")


class FilingForm(forms.Form):
    seen = forms.CharField(widget=forms.HiddenInput, max_length=64)
    reason = forms.CharField(label="Reference", max_length=300, help_text="Such as the advice notice's number.")
