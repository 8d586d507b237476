from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from portal.accounts.access import PUBLIC, allow
from portal.tariffs.queries import tariff_on
from programs.load_reduction.rules import PROGRAM


@allow(PUBLIC)
def about(request: HttpRequest) -> HttpResponse:
    return render(request, "load_reduction/about.html", {"tariff": tariff_on(PROGRAM, timezone.localdate())})
