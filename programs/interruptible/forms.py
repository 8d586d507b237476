"""Forms for an agreement in force."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms

from portal.calendar import YEARS, Month
from portal.language import say
from portal.notices.forms import PhoneField
from portal.ui.forms import DayField, MonthFormField, ReasonField
from programs.interruptible import tampering
from programs.interruptible.fields import DollarsField, FigureField, PriceField, RateField, TestFields
from programs.interruptible.models import BASES
from programs.interruptible.values import HOURS, NOTICES


class AmendForm(forms.Form):
    month = MonthFormField(label="From", help_text="If that month is settled, the next run corrects it.")
    firm_kw = FigureField("Firm demand, kW")
    hours = forms.TypedChoiceField(label="Hours a year", choices=[(hours, hours) for hours in HOURS], coerce=int)
    notice = forms.ChoiceField(choices=NOTICES)
    rate = RateField("Monthly credit rate, $ per kW", decimal_places=6)
    waives_minimum = forms.BooleanField(label="The four-hour minimum is waived", required=False)
    reason = ReasonField()


class YearForm(forms.Form):
    year = forms.IntegerField(min_value=YEARS[1], max_value=YEARS[-1])
    cil_kw = FigureField(
        "Contract interruptible load, kW", required=False, decimal_places=6, help_text="Empty uses the measured one."
    )
    basis = forms.ChoiceField(choices=BASES, help_text="An estimate keeps credits back until the end of the year.")
    hours = forms.IntegerField(
        label="Hours for that year", min_value=0, required=False, help_text="Only to cut the hours of a part year."
    )
    reason = ReasonField()


class EquipmentCostForm(forms.Form):
    cost = DollarsField("Installed cost, $")
    salvage = DollarsField("Salvage value, $")
    reason = ReasonField()


class TestForm(TestFields):
    def __init__(self, *args: Any, today: date, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.today = today


class OrderForm(forms.Form):
    month = MonthFormField(label=say("Month"))
    price = PriceField(
        say("Highest estimated price, $ per kWh"),
        min_value=0,
        required=False,
        help_text=say("Empty withdraws the month's order."),
    )

    def __init__(self, months: Sequence[Month], *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # Any month is let through, so that one which closed while the page was open is refused with its deadline.
        self.fields["month"].widget = forms.Select(choices=[(str(month), month.name) for month in months])


class ContactForm(forms.Form):
    name = forms.CharField(label=say("Name"), max_length=120)
    email = forms.EmailField(label=say("Email"), required=False, max_length=254)
    phone = PhoneField(label=say("Mobile number"), required=False)

    def clean(self) -> None:
        if not self.errors and not (self.cleaned_data["email"] or self.cleaned_data["phone"]):
            raise forms.ValidationError(say("Give an email address, a mobile number or both."))


class LeaveForm(forms.Form):
    last_day = DayField(label=say("Last day"))
    earlier_credits = DollarsField(
        "Credits less capacity penalties from before this portal's first run, $", min_value=-(10**9)
    )
    reason = ReasonField(label=say("Reason"))


class TamperingForm(forms.Form):
    since = DayField(label="First day of the tampering", help_text="From then the utility's switch is no defense.")
    kw = FigureField(
        "Load that was not removed, kW",
        initial=Decimal(0),
        help_text="Leave out capacity and contingency interruptions since that day: the run charges for those.",
    )
    cost = DollarsField("Investigation, removal and repair, $", initial=Decimal(0))
    outcome = forms.ChoiceField(
        choices=[
            (tampering.DEMOTE, "Move to one hour's notice, and adjust the credits from that month"),
            (tampering.END, "End the agreement today"),
            (tampering.KEEP, "Keep the agreement as it is"),
        ],
        widget=forms.RadioSelect,
    )
    reason = ReasonField(label="Evidence", help_text="The customer can read this.")
