"""Form fields that several of these pages use."""

from datetime import date
from decimal import Decimal
from typing import Any

from django import forms

from portal.money import trimmed
from portal.ui.forms import DayField, ReasonField
from programs.interruptible.files import HIGHEST_PRICE
from programs.interruptible.models import EquipmentTest
from programs.interruptible.terms import MOST_KW


class FigureField(forms.DecimalField):
    """A stored figure is shown without its trailing zeros."""

    limits: dict[str, Any] = {"min_value": 0, "max_value": MOST_KW, "decimal_places": 3}

    def __init__(self, label: str, **kwargs: Any) -> None:
        super().__init__(label=label, **{**self.limits, **kwargs})

    def prepare_value(self, value: Any) -> Any:
        return f"{trimmed(value):f}" if isinstance(value, Decimal) else value


class PriceField(FigureField):
    limits = {"min_value": -HIGHEST_PRICE, "max_value": HIGHEST_PRICE, "decimal_places": 6}


class DollarsField(FigureField):
    limits = {"min_value": 0, "max_value": 10**9, "decimal_places": 2}


class RateField(FigureField):
    limits = {"min_value": Decimal("0.01"), "max_value": 1000, "decimal_places": 2}


class TestFields(forms.Form):
    today: date
    subjects = forms.MultipleChoiceField(
        label="What was tested", choices=EquipmentTest.Subject, widget=forms.CheckboxSelectMultiple
    )
    tested_on = DayField()
    passed = forms.TypedChoiceField(
        label="Result", choices=[("yes", "Passed"), ("no", "Failed")], coerce="yes".__eq__, widget=forms.RadioSelect
    )
    reason = ReasonField(label="Note", required=False)

    def clean_tested_on(self) -> date:
        if (day := self.cleaned_data["tested_on"]) > self.today:
            raise forms.ValidationError("Record a test once it is done.")
        return day
