from collections.abc import Sequence
from typing import Any

from django import forms

from portal.imports.kinds import Kind, Option
from portal.imports.table import MAX_BYTES


def option_field(option: Option) -> forms.Field:
    common: dict[str, Any] = {"label": option.label, "help_text": option.help, "required": option.required}
    if option.choices:
        choices = [(choice, choice.capitalize()) for choice in option.choices]
        return forms.ChoiceField(choices=choices if option.required else [("", "Not set"), *choices], **common)
    return forms.CharField(max_length=2000, **common)


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = FilesInput(attrs={"accept": ".csv,.txt,.tsv,.xlsx"})

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        return [forms.FileField.clean(self, file, initial) for file in data or [None]]


class UploadForm(forms.Form):
    uploads = FilesField(label="Files", help_text=f"CSV or xlsx, one or several, up to {MAX_BYTES // 2**20} MB each.")

    def __init__(self, kind: Kind, *args: Any) -> None:
        super().__init__(*args)
        self.kind = kind
        self.fields.update({option.name: option_field(option) for option in kind.all_options})

    def options(self) -> dict[str, Any]:
        values = {option: self.cleaned_data[option.name] for option in self.kind.all_options}
        return {option.name: [value] if option.many and value else value for option, value in values.items()}


class ExportForm(forms.Form):
    def __init__(self, options: Sequence[Option], *args: Any) -> None:
        super().__init__(*args)
        self.fields.update({option.name: option_field(option) for option in options})
        self.fields["format"] = forms.ChoiceField(choices=[("csv", "CSV"), ("xlsx", "Excel (xlsx)")])
