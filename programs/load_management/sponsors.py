"""A sponsor's profile, contact book and sites, and its customers' consent."""

import base64
from collections.abc import Mapping
from typing import Any

from django.core.files import File
from django.db import transaction
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.views.decorators.debug import sensitive_variables

from portal.accounts.models import Account, Meter, User
from portal.accounts.queries import accounts_of, people_of
from portal.audit import operations as audit
from portal.documents import operations as documents
from portal.documents.models import Document
from portal.encryption import seal, unseal
from portal.errors import Refusal
from portal.language import say
from portal.notices.operations import notify
from portal.ui.text import listed
from programs.capacity.operations import lock_queue
from programs.enrollment.acts import Act
from programs.load_management.models import Contact, PastRequest, Site, Sponsor
from settlement.payees.models import TaxDetails
from settlement.payees.operations import give_tax_details

DISTRIBUTION = (Account.Voltage.SECONDARY, Account.Voltage.PRIMARY)
BUSINESSES = (Account.Class.COMMERCIAL, Account.Class.INDUSTRIAL)


def barred(account: Account) -> str:
    if account.customer_class == Account.Class.THIRD_PARTY or _in_texas_business(account):
        return ""
    return say("Load Management is for non-residential customers in Texas, and for aggregators who act for them.")


def _in_texas_business(account: Account) -> bool:
    return account.state == Account.State.TX and account.customer_class in BUSINESSES


def sites_of(account_id: int) -> QuerySet[Site]:
    sites = Site.objects.filter(sponsor=account_id)
    return sites.select_related("meter", "first_contact", "second_contact", "third_contact")


def asked_of(user: User) -> QuerySet[Site]:
    """The sites whose sponsor needs the consent of one of the user's accounts."""
    sites = Site.objects.filter(customer__in=accounts_of(user)).exclude(consent=Site.Consent.NOT_NEEDED)
    return sites.select_related("sponsor", "meter")


def site_problem(site: Site) -> str:
    account = site.meter.account
    if not _in_texas_business(account):
        return say("A site must be a non-residential customer of ours in Texas.")
    if not (account.voltage in DISTRIBUTION or account.government or site.institution):
        return say("A site must take primary or secondary service, unless it is non-profit, government or educational.")
    if site.offered_kw > site.peak_kw:
        return say("A site cannot offer more than its average peak.")
    return "" if len(set(site.contacts)) == len(site.contacts) else say("A site needs three different contacts.")


@sensitive_variables()
@transaction.atomic
def save_profile(account: Account, answers: Mapping[str, Any], act: Act) -> Sponsor:
    """An empty `tax_id` or `w9` keeps the one on file."""
    assert act.by
    lock_queue()
    if reason := barred(account):
        raise Refusal(reason)
    fields = dict(answers)
    tax_id, w9 = fields.pop("tax_id"), fields.pop("w9")
    if tax_id:
        give_tax_details(account, legal_name=fields["company"], kind=TaxDetails.Kind.EIN, number=tax_id, by=act.by)
    if w9:
        fields["w9"] = _sealed(w9, act)
    sponsor, _ = Sponsor.objects.update_or_create(account=account, defaults=fields)
    audit.record(act.by, "Saved the profile" + ", with a new W-9" * bool(w9), sponsor)
    return sponsor


def _sealed(upload: File[bytes], act: Act) -> Document:
    content_type, suffixes = documents.checked_type(upload)
    content = seal(base64.b64encode(upload.read()).decode()).encode()
    return documents.store(content, f"W-9{suffixes[0]}", content_type, by=act.by)


def open_w9(sponsor: Sponsor, act: Act) -> bytes:
    content = base64.b64decode(unseal(documents.read(sponsor.w9).decode()))
    audit.record(act.by, "Opened the W-9", sponsor)
    return content


@transaction.atomic
def save_contact(contact: Contact, act: Act) -> None:
    lock_queue()
    if contact.sponsor.contacts.filter(name__iexact=contact.name).exclude(pk=contact.pk).exists():
        raise Refusal(say("{name} is already in the contact book.", name=contact))
    contact.save()
    audit.record(act.by, f"Saved the contact {contact}", contact.sponsor)


@transaction.atomic
def remove_contact(contact: Contact, act: Act) -> None:
    lock_queue()
    if sites := Site.objects.filter(Q(first_contact=contact) | Q(second_contact=contact) | Q(third_contact=contact)):
        raise Refusal(
            say("{name} is a contact for {sites}. Choose someone else there first.", name=contact, sites=listed(sites))
        )
    audit.record(act.by, f"Removed the contact {contact}", contact.sponsor)
    contact.delete()


def meter_named(sponsor: Sponsor, number: str, account_number: str) -> Meter:
    """Another customer's meter takes both numbers from its bill, so that meters cannot be found by guessing."""
    meters = Meter.objects.select_related("account")
    if meter := meters.filter(number=number, account__number=account_number or sponsor.account.number).first():
        return meter
    if account_number:
        raise Refusal(say("There is no such meter on that account. Check it on the bill."))
    raise Refusal(say("There is no such meter on your account. Check it on the bill."))


def question(site: Site) -> str:
    return say("May {sponsor} offer your load?", sponsor=site.sponsor)


@transaction.atomic
def save_site(site: Site, act: Act) -> None:
    lock_queue()
    sponsor, holder = site.sponsor, site.meter.account
    if problem := site_problem(site):
        raise Refusal(problem)
    if twin := sponsor.sites.filter(meter=site.meter).exclude(pk=site.pk).first():
        raise Refusal(say("That meter is already your site {site}.", site=twin))
    if site.pk:
        # The customer may have answered since this form was opened.
        site.refresh_from_db(fields=["consent", "customer"])
    if unasked := not site.pk or site.customer_id != holder.pk:
        site.customer = holder
        site.consent = Site.Consent.NOT_NEEDED if holder.pk == sponsor.pk else Site.Consent.ASKED
        if before := sponsor.past_requests.filter(meter=site.meter, customer=holder).first():
            unasked, site.consent = False, Site.Consent.REFUSED if before.refused else Site.Consent.ASKED
            before.delete()
    site.save()
    audit.record(act.by, f"Saved the site {site}", sponsor)
    if unasked and site.consent == Site.Consent.ASKED:
        body = say(
            "{sponsor} wants to offer the load on your meter {meter} in our Load Management program. "
            "It cannot do so, or see that meter's data, unless you agree.",
            sponsor=sponsor,
            meter=site.meter,
        )
        link = reverse("load_management:consent", args=[site.pk])
        notify(people_of([holder]), question(site), body, link)


@transaction.atomic
def remove_site(site: Site, act: Act) -> None:
    lock_queue()
    if site.proposed.exists():
        raise Refusal(
            say("{site} is part of an application, so it stays on record. Leave it out of the next one.", site=site)
        )
    # The customer may have answered since the site was loaded, and a second click finds it gone.
    if (consent := Site.objects.filter(pk=site.pk).values_list("consent", flat=True).first()) is None:
        return
    if consent in (Site.Consent.ASKED, Site.Consent.REFUSED):
        asked: dict[str, Any] = {"sponsor": site.sponsor, "meter": site.meter, "customer": site.customer}
        PastRequest.objects.update_or_create(**asked, defaults={"refused": consent == Site.Consent.REFUSED})
    audit.record(act.by, f"Removed the site {site}", site.sponsor)
    site.delete()


@transaction.atomic
def answer_consent(site: Site, agrees: bool, act: Act) -> None:
    lock_queue()
    site.refresh_from_db()
    if site.consent == (answer := Site.Consent.GIVEN if agrees else Site.Consent.REFUSED):
        return
    site.consent = answer
    site.save(update_fields=["consent"])
    yes = say("The customer at {site} agrees to share meter {meter}")
    no = say("The customer at {site} does not agree to share meter {meter}")
    news = say(yes if agrees else no, site=site, meter=site.meter)
    audit.record(act.by, news[:200], site, reason=act.reason)
    notify(people_of([site.sponsor.account]), news, news + ".", site.sponsor.get_absolute_url())
