from typing import Any

from django import forms

from portal.documents.operations import MAX_BYTES, checked_type
from portal.errors import Refusal
from portal.language import say


class DocumentField(forms.FileField):
    widget = forms.FileInput(attrs={"accept": ".pdf,.png,.jpg,.jpeg"})

    def __init__(self, **kwargs: Any) -> None:
        help_text = say("A PDF, PNG or JPEG of up to {size} MB.", size=MAX_BYTES // 2**20)
        super().__init__(**{"help_text": help_text, **kwargs})

    def validate(self, value: Any) -> None:
        super().validate(value)
        try:
            if value:
                checked_type(value)
        except Refusal as refusal:
            raise forms.ValidationError(str(refusal)) from None
