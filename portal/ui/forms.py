"""Form parts, and the pattern that every write page follows."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.forms.renderers import TemplatesSetting
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render, resolve_url

from portal.calendar import YEARS, Month
from portal.errors import Refusal
from portal.language import say


class Renderer(TemplatesSetting):
    form_template_name = "ui/form.html"
    field_template_name = "ui/field.html"


class DateInput(forms.DateInput):
    input_type = "date"

    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        super().__init__(attrs, format="%Y-%m-%d")


class DayField(forms.DateField):
    widget = DateInput

    def validate(self, value: date | None) -> None:
        super().validate(value)
        if value and value.year not in YEARS:
            raise forms.ValidationError(say("Enter a year from {first} to {last}.", first=YEARS[0], last=YEARS[-1]))


class MonthFormField(forms.CharField):
    widget = forms.TextInput(attrs={"type": "month", "placeholder": say("YYYY-MM")})

    def to_python(self, value: Any) -> Any:
        try:
            return Month.parse(value) if value else None
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None


class ReasonField(forms.CharField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**{"max_length": 2000, "widget": forms.Textarea(attrs={"rows": 3}), **kwargs})


class ReasonForm(forms.Form):
    reason = ReasonField(label=say("Reason"))


def posted(request: HttpRequest) -> QueryDict | None:
    return request.POST if request.method == "POST" else None


@contextmanager
def refusals_on(form: forms.BaseForm) -> Iterator[None]:
    """Show a refusal on the form; the view then falls through to draw it again."""
    try:
        yield
    except Refusal as refusal:
        form.add_error(None, str(refusal))


@contextmanager
def refusals_as_messages(request: HttpRequest) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        messages.error(request, str(refusal))


def form_page(
    request: HttpRequest,
    form: forms.BaseForm,
    title: str,
    submit: str,
    *,
    lead: str = "",
    back: Any = None,
    template: str = "ui/form_page.html",
    **context: Any,
) -> HttpResponse:
    """A page that is one form. `back` is a URL or a record to return to."""
    page = {"form": form, "title": title, "submit": submit, "lead": lead, "back": back and resolve_url(back)}
    return render(request, template, {**page, **context})
