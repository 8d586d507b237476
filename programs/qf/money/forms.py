from django import forms

from portal.language import say
from portal.ui.forms import DayField, ReasonField
from programs.qf.fields import DollarsField
from programs.qf.money import disputes
from programs.qf.pages import FacilityForm


class DisputeForm(FacilityForm):
    reason = ReasonField(label=say("What is wrong with it?"))
    claimed = DollarsField(say("How much more is owed to the facility"), required=False)
    raised_on = DayField(label="Date of the facility's letter")

    def prepare(self) -> None:
        self.initial["raised_on"] = self.today
        if not self.in_office:
            del self.fields["raised_on"]


class StepForm(FacilityForm):
    step = forms.ChoiceField(choices=disputes.STEPS.items(), widget=forms.HiddenInput)
    day = DayField(label="On")
    reason = ReasonField(label="Note", required=False, help_text="The customer can read this.")


class ResolutionForm(FacilityForm):
    amount = DollarsField(
        "Owed to the facility",
        help_text="On top of the line, without interest. Negative if the facility owes it, and 0 if the line stands.",
    )
    reason = ReasonField(label="What was agreed", help_text="The customer can read this, on the statement too.")


class WaiverForm(FacilityForm):
    reason = ReasonField()


class RatesForm(forms.Form):
    reference = forms.DecimalField(label="Reference rate, %", min_value=0, max_value=100, decimal_places=6)
    maximum = forms.DecimalField(label="Legal maximum, %", min_value=0, max_value=100, decimal_places=6)


class ChargeForm(FacilityForm):
    shown = forms.DecimalField(widget=forms.HiddenInput)
    reason = ReasonField(label="Where the rates come from", help_text="The customer can read this.")
