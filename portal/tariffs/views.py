from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from portal.accounts.access import OFFICE, SignedInRequest, allow
from portal.tariffs import operations
from portal.tariffs.filed import filed_tariffs
from portal.tariffs.forms import VersionForm
from portal.tariffs.models import ParameterVersion
from portal.tariffs.queries import tariff_on
from portal.ui.forms import posted, refusals_on


@allow(OFFICE)
def index(request: SignedInRequest) -> HttpResponse:
    today = timezone.localdate()
    versions = ParameterVersion.objects.in_bulk()
    coming = {(v.tariff, v.name) for v in versions.values() if v.effective_from > today}
    sections = []
    for filed in filed_tariffs().values():
        tariff = tariff_on(filed.code, today)
        sections.append(
            (filed, [(versions[tariff.version(n).id], (filed.code, n) in coming) for n in filed.parameters])
        )
    return render(request, "tariffs/index.html", {"sections": sections})


@allow(OFFICE)
def parameter(request: SignedInRequest, tariff: str, name: str) -> HttpResponse:
    filed = filed_tariffs().get(tariff)
    if not filed or name not in filed.parameters:
        raise Http404
    form = VersionForm(filed.parameters[name], posted(request))
    if form.is_valid():
        with refusals_on(form):
            operations.add_version(filed.parameters[name], by=request.user, **form.cleaned_data)
            messages.success(request, "The version is added.")
            return redirect("tariffs:parameter", tariff, name)
    versions = ParameterVersion.objects.filter(tariff=tariff, name=name).select_related("created_by")
    context = {
        "tariff": filed,
        "parameter": filed.parameters[name],
        "versions": versions.order_by("-effective_from", "-id"),
        "current": tariff_on(tariff, timezone.localdate()).version(name),
        "form": form,
    }
    return render(request, "tariffs/parameter.html", context)
