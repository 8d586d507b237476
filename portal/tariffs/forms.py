from decimal import Decimal
from typing import Any

from django import forms

from portal.tariffs.filed import Parameter
from portal.tariffs.values import as_figure
from portal.ui.forms import DayField, ReasonField


class VersionForm(forms.Form):
    value = forms.DecimalField(label="New value", max_digits=18, decimal_places=9)
    effective_from = DayField(
        help_text="A month is settled on the figures in effect on its first day. "
        "With a date in the past, the next run corrects the months already settled."
    )
    clause = forms.CharField(label="Filing and clause", max_length=300)
    reason = ReasonField()

    def __init__(self, parameter: Parameter, *args: Any) -> None:
        super().__init__(*args)
        if parameter.unit == "date":
            self.fields["value"] = DayField(label="New date")

    def clean_value(self) -> Decimal:
        return as_figure(self.cleaned_data["value"])
