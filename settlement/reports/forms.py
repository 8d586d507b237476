from django import forms

from portal.calendar import YEARS
from portal.ui.forms import MonthFormField


class MonthForm(forms.Form):
    month = MonthFormField(label="Accounting month")


class YearForm(forms.Form):
    year = forms.IntegerField(min_value=YEARS[0], max_value=YEARS[-1])


class CostForm(YearForm):
    basis = forms.ChoiceField(
        label="By",
        choices=[("service_month", "Service month"), ("month", "Posting month")],
    )
