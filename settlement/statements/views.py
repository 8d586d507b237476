from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render

from portal.accounts.access import CUSTOMERS, SIGNED_IN, SignedInRequest, allow
from portal.accounts.queries import accounts_of
from portal.calendar import Month
from settlement.statements import queries


@allow(CUSTOMERS)
def index(request: SignedInRequest) -> HttpResponse:
    page = Paginator(queries.headings(accounts_of(request.user)), 24).get_page(request.GET.get("page"))
    return render(request, "statements/index.html", {"page": page})


@allow(SIGNED_IN)
def statement(request: SignedInRequest, account: int, month: Month) -> HttpResponse:
    found = get_object_or_404(accounts_of(request.user), pk=account)
    months = [heading.month for heading in queries.headings([found])]
    if month not in months:
        raise Http404
    context = {
        "statement": queries.statement(found, month),
        "earlier": max((other for other in months if other < month), default=None),
        "later": min((other for other in months if other > month), default=None),
    }
    return render(request, "statements/statement.html", context)
