from typing import Any

from django import forms
from django.http import HttpRequest

from portal.accounts.models import Account, Role, User
from portal.language import say
from portal.language.active import get_language
from portal.ui.forms import DateInput, ReasonField


class AccountForm(forms.ModelForm[Account]):
    reason = ReasonField(
        help_text="These details have no dates. Changing the state, city, voltage, buying power or a rider's mark "
        "restates every month already settled, at the next run."
    )

    class Meta:
        model = Account
        fields = [
            "number", "name", "customer_class", "state", "voltage", "rate_schedule", "email", "address", "city", "zip",
            "retail", "government", "rps_capped", "efficiency_exempt_from",
        ]  # fmt: skip
        widgets = {"efficiency_exempt_from": DateInput}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        del self.fields["number" if self.instance.pk else "reason"]

    def old_values(self) -> dict[str, Any]:
        return {field: self.initial[field] for field in self.changed_data if field in self.initial}


class MeterForm(forms.Form):
    number = forms.CharField(label="Meter number", max_length=64)


class AccessForm(forms.Form):
    email = forms.EmailField(max_length=254, help_text="Someone with no login yet is invited to choose a password.")
    reason = ReasonField(label="How you know that they may see this account")


class NewPersonForm(forms.Form):
    email = forms.EmailField(max_length=254)
    name = forms.CharField(max_length=120)
    role = forms.ChoiceField(
        choices=Role.choices,
        initial=Role.STAFF,
        widget=forms.RadioSelect,
        help_text="Staff run programs. Admins also review payments and manage people. Auditors only read.",
    )


class PersonForm(NewPersonForm):
    email = None  # type: ignore[assignment]
    is_active = forms.BooleanField(label="May sign in", required=False)
    reason = ReasonField()


class SignupForm(forms.Form):
    """What sign-up asks beyond allauth's email and password."""

    name = forms.CharField(label=say("Your name"), max_length=120, required=False)
    field_order = ["name", "email", "password1"]

    def signup(self, request: HttpRequest, user: User) -> None:
        user.name, user.language = self.cleaned_data["name"], get_language()
        user.save(update_fields=["name", "language"])


class LinkForm(forms.Form):
    number = forms.CharField(
        label=say("Account number"), max_length=64, help_text=say("As on your bill, with any leading zeros.")
    )


class CodeForm(forms.Form):
    code = forms.CharField(
        label=say("Code"),
        max_length=20,
        widget=forms.TextInput(attrs={"inputmode": "numeric", "autocomplete": "one-time-code"}),
    )


class AskStaffForm(LinkForm):
    holder = forms.CharField(label=say("Name on the account"), max_length=200)
    address = forms.CharField(label=say("Service address"), max_length=300)
    note = ReasonField(label=say("Anything that helps us check, such as a phone number"), required=False)


class DecisionForm(forms.Form):
    decision = forms.ChoiceField(choices=[("approve", "Approve"), ("refuse", "Refuse")], widget=forms.RadioSelect)
    reason = ReasonField(label="How you checked, or why not", help_text="The customer does not see this.")
