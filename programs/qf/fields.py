"""Form fields that a facility's application and its later pages share."""

from decimal import Decimal
from typing import Any

from django import forms

from portal.accounts.models import Meter
from portal.language import say
from settlement.market.queries import known_locations


class LossFactorField(forms.DecimalField):
    def __init__(self) -> None:
        limits: dict[str, Any] = {"min_value": Decimal("0.5"), "max_value": Decimal("1.5"), "decimal_places": 9}
        super().__init__(help_text="Energy payments are multiplied by it, as in 1.0385.", **limits)


class LocationField(forms.CharField):
    def __init__(self) -> None:
        help_text = "SPP's name for it. For a facility that is not registered, the electrically closest one."
        super().__init__(label="Settlement location", max_length=64, help_text=help_text)

    def clean(self, value: Any) -> str:
        return str(super().clean(value)).upper()


class LocationChecked(forms.Form):
    """A mistyped location would hold every month, so one with no prices must be confirmed."""

    new_location = forms.BooleanField(label="This location is right, though it has no prices yet", required=False)

    def clean(self) -> dict[str, Any]:
        cleaned = self.cleaned_data
        if (name := cleaned.get("location")) and not cleaned.get("new_location") and name not in known_locations():
            self.add_error("location", f"No prices are stored for {name}. Check the spelling, or tick the box.")
        return cleaned


class MeterNumberField(forms.CharField):
    def __init__(self, label: str, **kwargs: Any) -> None:
        super().__init__(label=label, max_length=64, **kwargs)

    def clean(self, value: Any) -> Meter | None:
        if not (number := super().clean(value)):
            return None
        if meter := Meter.objects.filter(number=number).first():
            return meter
        raise forms.ValidationError("There is no meter with that number. Import it first; leading zeros count.")


class DollarsField(forms.DecimalField):
    def __init__(self, label: str, **kwargs: Any) -> None:
        super().__init__(label=label + ", $", max_digits=11, decimal_places=2, **kwargs)


class AddressField(forms.CharField):
    def __init__(self, label: str, **kwargs: Any) -> None:
        help_text = say("The person or title, the postal address and a phone number.")
        super().__init__(label=label, max_length=500, help_text=help_text, widget=forms.Textarea({"rows": 3}), **kwargs)

    def clean(self, value: Any) -> str:
        return str(super().clean(value)).replace("\r\n", "\n")
