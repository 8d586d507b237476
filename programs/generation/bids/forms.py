from datetime import datetime

from django import forms

from portal.calendar import YEARS
from portal.ui.forms import ReasonField


class MomentField(forms.DateTimeField):
    widget = forms.DateTimeInput(attrs={"type": "datetime-local"}, format="%Y-%m-%dT%H:%M")

    def validate(self, value: datetime | None) -> None:
        super().validate(value)
        if value and value.year not in YEARS:
            raise forms.ValidationError(f"Enter a year from {YEARS[0]} to {YEARS[-1]}.")


class RoundForm(forms.Form):
    name = forms.CharField(max_length=100, help_text="Bidders see this.")
    opens_at = MomentField(label="Opens")
    closes_at = MomentField(label="Closes", help_text="Bids stay sealed until then, and this cannot be moved.")
    capacity_kw = forms.DecimalField(label="Capacity sought, kW DC", min_value=1, max_value=10**7, decimal_places=3)
    term_years = forms.IntegerField(label="Contract term, years", min_value=1, max_value=50)


class AwardForm(forms.Form):
    winners = forms.TypedMultipleChoiceField(coerce=int, required=False, widget=forms.CheckboxSelectMultiple)
    reason = ReasonField(help_text="For the record. Say why, if you pass over a lower price. Bidders do not see it.")
