from typing import Any

from django.apps import apps
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.text import capfirst

from portal.accounts.access import OFFICE, SignedInRequest, allow
from portal.accounts.models import User
from portal.audit.models import AuditEvent
from portal.audit.tables import EventFilter, EventTable, kind_name
from portal.ui.lists import list_page
from portal.ui.navigation import may_open
from portal.ui.templatetags.ui import NONE


@allow(OFFICE)
def index(request: SignedInRequest) -> HttpResponseBase:
    events = AuditEvent.objects.select_related("actor").order_by("-id")
    lead = "Who did what, when and why. Nobody can change or remove an entry."
    return list_page(
        request, "Audit trail", events, EventTable, EventFilter, lead=lead, empty="Nothing has been done yet."
    )


def _subject_url(found: AuditEvent, reader: User) -> str:
    """The record's page, if it still exists and the reader may open it."""
    try:
        subject = apps.get_model(found.subject_type)._default_manager.filter(pk=found.subject_id).first()
    except LookupError:
        return ""
    if subject is None or not hasattr(subject, "get_absolute_url"):
        return ""
    url: str = subject.get_absolute_url()
    return url if may_open(reader, url) else ""


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        if value.keys() == {"from", "to"}:
            return f"{_in_words(value['from'])} → {_in_words(value['to'])}"
        return "\n".join(f"{_label(name)}: {_in_words(inner)}" for name, inner in value.items())
    if isinstance(value, list):
        return ", ".join(map(_in_words, value)) or NONE
    if isinstance(value, bool):
        return "Yes" if value else "No"
    return NONE if value in (None, "") else str(value)


def _label(name: str) -> str:
    return capfirst(name.replace("_", " "))


@allow(OFFICE)
def event(request: SignedInRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(AuditEvent, pk=pk)
    same = AuditEvent.objects.filter(subject_type=found.subject_type, subject_id=found.subject_id)
    context = {
        "event": found,
        "kind": kind_name(found.subject_type),
        "subject_url": _subject_url(found, request.user),
        "details": [(_label(name), _in_words(value)) for name, value in found.details.items()],
        "history": same.select_related("actor").order_by("-id")[:50],
    }
    return render(request, "audit/event.html", context)
