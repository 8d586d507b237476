import re
import uuid
from decimal import Decimal
from typing import Any

from django import forms

from portal.documents.forms import DocumentField
from portal.errors import Refusal
from portal.notices.sms import phone_number
from portal.ui.forms import DayField, ReasonField
from programs.load_management.models import Contact, Site, Sponsor
from programs.load_management.terms import LARGEST_KW
from settlement.payees.rules import bare, is_tax_number

CONTACTS = ("first_contact", "second_contact", "third_contact")


def _short_text(*names: str) -> dict[str, forms.Widget]:
    return {name: forms.Textarea(attrs={"rows": 3}) for name in names}


class KwField(forms.DecimalField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(min_value=Decimal(1), max_value=LARGEST_KW, decimal_places=1, **kwargs)


class DollarField(forms.DecimalField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(min_value=Decimal("0.01"), max_value=10**9, decimal_places=2, **kwargs)


class PhoneField(forms.CharField):
    widget = forms.TextInput(attrs={"type": "tel"})

    def to_python(self, value: Any) -> str:
        try:
            return phone_number(text) if (text := super().to_python(value)) else ""
        except Refusal:
            raise forms.ValidationError("Enter a number with its area code, such as 806 555 0100.") from None


class ProfileForm(forms.ModelForm[Sponsor]):
    phone = PhoneField()
    tax_id = forms.CharField(
        label="Tax ID", help_text="Your nine-digit employer number.", widget=forms.TextInput({"autocomplete": "off"})
    )
    w9 = DocumentField(label="Signed IRS form W-9")

    class Meta:
        model = Sponsor
        fields = ["company", "contact_name", "address", "phone", "email", "business", "plan"]
        widgets = _short_text("business", "plan")
        help_texts = {"plan": "How will you carry out a curtailment, and pass the word to every site?"}

    def __init__(self, *args: Any, tax_ending: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        on_file = {"tax_id": tax_ending and f"a number ending {tax_ending}", "w9": self.instance.w9_id and "one"}
        for name, held in on_file.items():
            if held:
                self.fields[name].required = False
                self.fields[name].help_text = f"We have {held}. Leave this empty to keep it."

    def clean_tax_id(self) -> str:
        if (digits := bare(self.cleaned_data["tax_id"])) and not is_tax_number(digits):
            raise forms.ValidationError("A tax ID has nine digits, such as 12-3456789.")
        return digits


class ContactForm(forms.ModelForm[Contact]):
    phone = PhoneField(label="Main phone")
    second_phone = PhoneField()
    mobile = PhoneField(label="Mobile number for texts", required=False)

    class Meta:
        model = Contact
        fields = ["name", "phone", "second_phone", "email", "mobile"]


class SiteForm(forms.ModelForm[Site]):
    premise_number = forms.CharField(help_text="Nine digits, on the electric bill.")
    meter_number = forms.CharField(max_length=64)
    account_number = forms.CharField(
        label="The customer's account number",
        max_length=64,
        required=False,
        help_text="Only if the meter is not on your own account. We will ask that customer to agree.",
    )
    peak_kw = KwField(label="Average summer peak, kW", help_text="The usual highest demand, June to September.")
    offered_kw = KwField(label="Load that you offer to curtail, kW")
    field_order = ["name", "premise_number", "meter_number", "account_number"]

    class Meta:
        model = Site
        fields = [
            "name", "premise_number", "address", "peak_kw", "offered_kw", "building", "institution",
            "description", "load", "method", *CONTACTS,
        ]  # fmt: skip
        widgets = _short_text("description", "load", "method")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in CONTACTS:
            self.fields[name].queryset = self.instance.sponsor.contacts.all()  # type: ignore[attr-defined]
        if self.instance.pk:
            del self.fields["meter_number"], self.fields["account_number"]

    def clean_premise_number(self) -> str:
        if not re.fullmatch("[0-9]{9}", digits := bare(self.cleaned_data["premise_number"])):
            raise forms.ValidationError("A premise number has nine digits. Leading zeros count.")
        return digits


class ConsentForm(forms.Form):
    agrees = forms.TypedChoiceField(
        label="Do you agree?",
        choices=[("yes", "Yes, it may offer this load and see this meter"), ("no", "No, it may not")],
        coerce=lambda answer: answer == "yes",
        widget=forms.RadioSelect,
    )
    reason = ReasonField(label="How did the customer tell you?")

    def __init__(self, *args: Any, for_customer: bool, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not for_customer:
            del self.fields["reason"]


class YearForm(forms.Form):
    opens_on = DayField(label="Applications open")
    closes_on = DayField(label="Applications close", help_text="A later one is approved only as a late entry.")
    sign_by = DayField(label="Contracts are signed by")
    budget = DollarField(label="Budget, $")
    rate_a = DollarField(label="Option A, $ per kW")
    rate_b = DollarField(label="Option B, $ per kW")
    reason = ReasonField()


class ApprovalForm(forms.Form):
    amount = forms.DecimalField(widget=forms.HiddenInput, max_digits=15)
    reason = ReasonField(label="Note", required=False)


class BonusForm(forms.Form):
    amount = DollarField(label="Bonus, $")
    reason = ReasonField()
    token = forms.UUIDField(widget=forms.HiddenInput, initial=uuid.uuid4)
