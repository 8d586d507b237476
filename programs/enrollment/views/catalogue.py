from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from portal.accounts.access import PUBLIC, allow
from programs.enrollment.catalogue import ENTRIES


@allow(PUBLIC)
def programs(request: HttpRequest) -> HttpResponse:
    today = timezone.localdate()
    entries = [{"entry": entry, "group": entry.group, "highlights": entry.highlights(today)} for entry in ENTRIES]
    return render(request, "enrollment/catalogue.html", {"entries": entries})
