"""Systems in service: transfers, an owner's portfolio and the REC report."""

from collections import defaultdict
from decimal import Decimal

from django.contrib import messages
from django.db.models import Max, Min, OuterRef, Subquery, Sum
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from portal.accounts.access import CUSTOMERS, OFFICE, STAFF, SignedInRequest, allow
from portal.accounts.queries import accounts_of
from portal.calendar import Month, day_text
from portal.imports import writing
from portal.language import say
from portal.money import number, trimmed
from portal.ui import charts
from portal.ui.forms import form_page, posted, refusals_on
from portal.ui.lists import list_page
from programs.enrollment.acts import Act
from programs.enrollment.operations import earliest_transfer
from programs.generation import recs, transfers
from programs.generation.catalogue import PROGRAMS
from programs.generation.models import System
from programs.generation.tables import PortfolioFilter, PortfolioTable
from settlement.ledger.programs import program_title


@allow(STAFF)
def transfer(request: SignedInRequest, pk: int) -> HttpResponse:
    system = get_object_or_404(System, pk=pk)
    old = system.enrollment
    initial = {"account": old.account.number, "owner": system.owner and system.owner.number}
    form = transfers.TransferForm(posted(request), initial=initial)
    form.fields["first_day"].help_text = f"{day_text(earliest_transfer(old))} or later."
    if form.is_valid():
        with refusals_on(form):
            data = form.cleaned_data
            act = Act(request.user, reason=data["reason"])
            new = transfers.transfer(old, data["account"], data["owner"], data["first_day"], act)
            messages.success(request, f"Enrollment {old} goes on as {new}.")
            return redirect(new)
    lead = "This enrollment ends, and a new one keeps its rate and the end of its term."
    return form_page(request, form, f"Transfer enrollment {old}", "Transfer", lead=lead, back=old)


@allow(CUSTOMERS)
def portfolio(request: SignedInRequest) -> HttpResponseBase:
    lines = recs.rec_lines().filter(enrollment=OuterRef("pk"), payee=OuterRef("owner"))
    latest = lines.annotate(kwh=recs.KWH).order_by("-service_month", "-sequence")
    systems = System.objects.filter(owner__in=accounts_of(request.user)).annotate(
        earned=Subquery(lines.values("enrollment").annotate(sum=Sum("amount")).values("sum")),
        month=Subquery(latest.values("service_month")[:1]),
        kwh=Subquery(latest.values("kwh")[:1]),
    )
    return list_page(
        request,
        say("Your portfolio"),
        systems.select_related("enrollment__account").order_by("enrollment__number"),
        PortfolioTable,
        PortfolioFilter,
        lead=say("The systems that you own on customers' sites."),
        empty=say("A system appears here once a customer names you as its owner and it goes into service."),
    )


@allow(OFFICE)
def rec_report(request: SignedInRequest) -> HttpResponseBase:
    span = recs.rec_lines().aggregate(first=Min("service_month"), last=Max("service_month"))
    years = list(range(span["last"].year, span["first"].year - 1, -1)) if span["last"] else [timezone.localdate().year]
    year = next((year for year in years if str(year) == request.GET.get("year")), years[0])
    if (file_format := request.GET.get("export")) in writing.FORMATS:
        return writing.download(f"recs-{year}", file_format, recs.COLUMNS, recs.rec_rows(str(year)))
    tallies, months = recs.year_tally(year), Month(year, 1).through(Month(year, 12))
    totals: dict[str, recs.Tally] = defaultdict(recs.Tally)
    series: dict[str, list[Decimal | None]] = defaultdict(lambda: [None] * 12)
    for (month, code), tally in tallies.items():
        total, bars = totals[name := PROGRAMS[code].technology.capitalize()], series[name]
        total.recs, total.amount = total.recs + tally.recs, total.amount + tally.amount
        bars[month.number - 1] = (bars[month.number - 1] or 0) + trimmed(tally.recs)
    labels = [f"{month.first:%b}" for month in months]
    context = {
        "title": f"RECs in {year}",
        "years": years,
        "year": year,
        "totals": dict(totals),
        "rows": [(m, program_title(code), PROGRAMS[code].technology, tally) for (m, code), tally in tallies.items()],
        "chart": charts.bar_chart(
            "Thousands of RECs",
            "The table gives each figure.",
            labels,
            dict(series),
            lambda n: number(n / 1000),
            number,
        ),
    }
    return render(request, "generation/recs.html", context)
