from typing import Any

from django import forms
from django.utils.text import slugify

from portal.accounts.models import User
from portal.api import scopes
from portal.language import english, say
from portal.ui.forms import ReasonField


class TokenForm(forms.Form):
    name = forms.CharField(
        label=say("Name"), max_length=80, help_text=say("What will use it, such as “Plant control system”.")
    )
    days = forms.TypedChoiceField(
        label=say("It lasts"),
        choices=[(7, say("7 days")), (30, say("30 days")), (90, say("90 days")), (365, say("A year"))],
        coerce=int,
    )

    def __init__(self, data: Any, user: User) -> None:
        super().__init__(data, initial={"days": 90})
        self.groups = {slugify(english(group)): own for group, own in scopes.grouped(scopes.offered_to(user)).items()}
        for name, own in self.groups.items():
            self.fields[name] = forms.MultipleChoiceField(
                label=own[0].group,
                choices=[(scope.name, scope.title) for scope in own],
                required=False,
                widget=forms.CheckboxSelectMultiple,
            )

    def chosen(self) -> list[str]:
        return [scope for name in self.groups for scope in self.cleaned_data[name]]


class RevokeForm(forms.Form):
    reason = ReasonField(label=say("Reason"), required=False, help_text=say("The token's owner can read this."))
