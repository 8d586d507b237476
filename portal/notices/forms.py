from django import forms

from portal.errors import Refusal
from portal.language import say
from portal.notices.sms import phone_number


class PhoneField(forms.CharField):
    widget = forms.TextInput(attrs={"type": "tel", "autocomplete": "tel"})

    def clean(self, value: str | None) -> str:
        try:
            return phone_number(text) if (text := super().clean(value)) else ""
        except Refusal as refusal:
            raise forms.ValidationError(str(refusal)) from None


class MobileForm(forms.Form):
    number = PhoneField(label=say("Mobile number"), required=False, help_text=say("Leave it empty to stop the texts."))
