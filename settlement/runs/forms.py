from django import forms

from portal.ui.forms import MonthFormField


class RunForm(forms.Form):
    month = MonthFormField(help_text="Earlier months that have been run are corrected along with it.")
