import uuid
from decimal import Decimal

from django import forms

from portal.ui.forms import ReasonField


class CapacityForm(forms.Form):
    kw = forms.DecimalField(label="Capacity, kW DC", min_value=0, max_value=10**7, decimal_places=6)
    reason = ReasonField(help_text="Such as the commission's order.")
    token = forms.UUIDField(widget=forms.HiddenInput, initial=uuid.uuid4, required=False)


class TierForm(CapacityForm):
    rate = forms.DecimalField(label="Rate, $ per kWh", min_value=Decimal("0.000001"), max_value=1, decimal_places=6)
    field_order = ["kw", "rate"]
