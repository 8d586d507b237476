from typing import Any

from django.apps import apps
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render

from portal.accounts.access import OFFICE, SignedInRequest, allow
from portal.audit.models import AuditEvent
from portal.audit.tables import EventFilter, EventTable, kind_name
from portal.ui.lists import list_page


@allow(OFFICE)
def index(request: SignedInRequest) -> HttpResponseBase:
    events = AuditEvent.objects.select_related("actor").order_by("-id")
    lead = "Who did what, when and why. Nobody can change or remove an entry."
    return list_page(
        request, "Audit trail", events, EventTable, EventFilter, lead=lead, empty="Nothing has been done yet."
    )


def _subject(found: AuditEvent) -> Any:
    try:
        return apps.get_model(found.subject_type)._default_manager.filter(pk=found.subject_id).first()
    except LookupError:
        return None


@allow(OFFICE)
def event(request: SignedInRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(AuditEvent, pk=pk)
    same = AuditEvent.objects.filter(subject_type=found.subject_type, subject_id=found.subject_id)
    context = {
        "event": found,
        "kind": kind_name(found.subject_type),
        "subject": _subject(found),
        "details": [(name.replace("_", " ").capitalize(), value) for name, value in found.details.items()],
        "history": same.select_related("actor").order_by("-id")[:50],
    }
    return render(request, "audit/event.html", context)
