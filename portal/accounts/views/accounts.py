from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from portal.accounts import operations
from portal.accounts.access import OFFICE, STAFF, SignedInRequest, allow
from portal.accounts.forms import AccessForm, AccountForm, MeterForm
from portal.accounts.models import Account, AccountLink
from portal.accounts.tables import AccountFilter, AccountTable
from portal.audit.queries import history
from portal.ui.forms import ReasonForm, form_page, posted, refusals_on
from portal.ui.lists import list_page


@allow(OFFICE)
def index(request: SignedInRequest) -> HttpResponse:
    return list_page(
        request,
        "Accounts",
        Account.objects.order_by("number"),
        AccountTable,
        AccountFilter,
        empty="No accounts yet. Import them from your billing system, or add one.",
        actions=[("Add an account", reverse("accounts:new")), ("Import", reverse("imports:upload", args=["accounts"]))],
    )


@allow(OFFICE)
def detail(request: SignedInRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)
    context = {
        "account": account,
        "meters": account.meters.order_by("number"),
        "links": account.links.select_related("user").order_by("id"),
        "history": history(account)[:30],
    }
    return render(request, "accounts/account.html", context)


@allow(STAFF)
def edit(request: SignedInRequest, pk: int | None = None) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk) if pk else Account()
    title = f"Edit {account.name}" if pk else "Add an account"
    form = AccountForm(posted(request), instance=account)
    if form.is_valid():
        operations.save_account(account, form.old_values(), reason=form.cleaned_data.get("reason", ""), by=request.user)
        messages.success(request, "The account is saved.")
        return redirect(account)
    return form_page(request, form, title, "Save account", back=account if pk else reverse("accounts:index"))


@allow(STAFF)
def add_meter(request: SignedInRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)
    form = MeterForm(posted(request))
    if form.is_valid():
        with refusals_on(form):
            operations.add_meter(account, form.cleaned_data["number"], by=request.user)
            return redirect(account)
    return form_page(request, form, f"Add a meter to {account.name}", "Add meter", back=account)


@allow(STAFF)
def give_access(request: SignedInRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)
    form = AccessForm(posted(request))
    if form.is_valid():
        with refusals_on(form):
            operations.give_access(account=account, by=request.user, **form.cleaned_data)
            messages.success(request, f"{form.cleaned_data['email']} can now see this account.")
            return redirect(account)
    return form_page(request, form, f"Give access to {account.name}", "Give access", back=account)


@allow(STAFF)
def take_access(request: SignedInRequest, pk: int) -> HttpResponse:
    link = get_object_or_404(AccountLink, pk=pk)
    form = ReasonForm(posted(request))
    if form.is_valid():
        operations.unlink(link.user, link.account, reason=form.cleaned_data["reason"], by=request.user)
        return redirect(link.account)
    lead = f"{link.user.email} will no longer see {link.account}."
    return form_page(request, form, "Remove access", "Remove access", lead=lead, back=link.account)
