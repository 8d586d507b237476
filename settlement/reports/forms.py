from django import forms

from portal.calendar import YEARS
from portal.ui.forms import MonthFormField


class MonthForm(forms.Form):
    month = MonthFormField(label="Accounting month")


class YearForm(forms.Form):
    year = forms.IntegerField(min_value=YEARS[0], max_value=YEARS[-1])


class CostForm(YearForm):
    basis = forms.ChoiceField(
        label="Count a line in",
        choices=[("service_month", "The month it is for"), ("month", "The month it was posted")],
    )
