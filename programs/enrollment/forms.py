from django import forms

from portal.ui.forms import DayField, ReasonField


class EndForm(forms.Form):
    last_day = DayField(label="Last active day")
    reason = ReasonField()
