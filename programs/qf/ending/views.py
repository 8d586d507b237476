from django.http import HttpResponse
from django.utils import timezone

from portal.accounts.access import SIGNED_IN, STAFF, SignedInRequest, allow
from portal.calendar import DAY
from programs.enrollment.acts import Act
from programs.qf import terms
from programs.qf.applying import equipment
from programs.qf.ending import assignments, forms, operations, rules
from programs.qf.models import Assignment
from programs.qf.pages import act_page, facility_for, record_for, tab_page, tab_url
from programs.qf.queries import pricings, tariff_of


@allow(SIGNED_IN)
def agreement(request: SignedInRequest, pk: int) -> HttpResponse:
    facility, today = facility_for(request, pk), timezone.localdate()
    enrollment, successor = facility.enrollment, operations.successor_of(facility)
    renews_on, tariff = rules.next_renewal(facility.term_from, today + DAY), tariff_of(facility, today)
    earliest = operations.grounds(facility, today, in_office=False)[rules.CUSTOMER]
    details = [
        ("Technology", facility.get_technology_display()),
        ("Back-up meter", facility.backup_meter),
        ("Paid by", facility.get_payment_method_display()),
        ("Notices go to", facility.notice_address.replace("\n", ", ")),
        ("With a copy to", facility.notice_copy.replace("\n", ", ")),
    ]
    versions = [(v.days & enrollment.active, v) for v in pricings([facility])[facility.pk]]
    context = {
        "live": not successor and enrollment.status != "ended",
        "successor": successor,
        "renews_on": renews_on if renews_on in enrollment.active else None,
        "earliest": earliest,
        "notice_by": earliest + DAY - tariff.whole("notice_days") * DAY if facility.in_texas else None,
        "notice_days": tariff.whole("notice_days"),
        "notice": operations.standing_notice(facility),
        "default": operations.open_default(facility),
        "cured": facility.defaults.exclude(cured_on=None).order_by("-pk"),
        "assignments": facility.assignments.order_by("-pk"),
        "facts": [*terms.describe(facility, True), *(row for row in details if row[1])],
        "versions": [(days.start, version) for days, version in reversed(versions) if days and version.location],
        "files_equipment": facility.technology in equipment.FILING,
        "equipment": equipment.facts(facility.equipment),
        "application": enrollment.applications.first(),
    }
    return tab_page(request, facility, "agreement", "agreement", **context)


@allow(SIGNED_IN)
def give_notice(request: SignedInRequest, pk: int) -> HttpResponse:
    facility = facility_for(request, pk)

    def act_on(act: Act) -> None:
        ground, noticed_on = act.data.get("ground", rules.CUSTOMER), act.data.get("noticed_on", act.today)
        operations.give_notice(facility, ground, noticed_on, act.data["last_day"], act)

    form, back = forms.NoticeForm(request, facility), tab_url(facility, "agreement")
    lead = "Energy delivered through the last day is still paid for."
    return act_page(
        request, form, "End the agreement", act_on, "The notice is given.", back, submit="Give notice", lead=lead
    )


@allow(SIGNED_IN)
def withdraw_notice(request: SignedInRequest, pk: int) -> HttpResponse:
    facility = facility_for(request, pk)
    return act_page(
        request,
        forms.ReasonForm(request, facility),
        "Withdraw the notice",
        lambda act: operations.withdraw_notice(facility, act),
        "The notice is withdrawn.",
        tab_url(facility, "agreement"),
    )


@allow(STAFF)
def default(request: SignedInRequest, pk: int) -> HttpResponse:
    facility = facility_for(request, pk)
    return act_page(
        request,
        forms.DefaultForm(request, facility),
        "Suspend purchases" if operations.open_default(facility) else "Give notice of default",
        lambda act: operations.declare_default(facility, act.data["suspended_from"], act),
        "It is recorded, and the customer is told.",
        tab_url(facility, "agreement"),
    )


@allow(STAFF)
def cure(request: SignedInRequest, pk: int) -> HttpResponse:
    facility = facility_for(request, pk)
    return act_page(
        request,
        forms.CureForm(request, facility, cured_on=timezone.localdate()),
        "Record the cure",
        lambda act: operations.cure(facility, act.data["cured_on"], act),
        "The default is cured.",
        tab_url(facility, "agreement"),
    )


@allow(SIGNED_IN)
def assign(request: SignedInRequest, pk: int) -> HttpResponse:
    facility = facility_for(request, pk)
    return act_page(
        request,
        forms.AssignmentForm(request, facility),
        "Transfer or assign",
        lambda act: assignments.ask(facility, act.data["kind"], act.data["assignee"], act.data["first_day"], act),
        "We have the notice.",
        tab_url(facility, "agreement"),
        submit="Send",
        lead="A new holder takes over the agreement as it stands, and pays no second registration fee.",
    )


@allow(STAFF)
def consent(request: SignedInRequest, pk: int) -> HttpResponse:
    asked = record_for(request, Assignment, pk)
    return act_page(
        request,
        forms.ConsentForm(request, asked.facility, asked),
        "Give consent",
        lambda act: assignments.consent(asked, act.data.get("account"), act.data["first_day"], act),
        "Consent is given.",
        tab_url(asked.facility, "agreement"),
        lead=f"{asked.get_kind_display()}: {asked.assignee}.",
    )


@allow(STAFF)
def refuse(request: SignedInRequest, pk: int) -> HttpResponse:
    asked = record_for(request, Assignment, pk)
    return act_page(
        request,
        forms.ReasonForm(request, asked.facility),
        "Refuse consent",
        lambda act: assignments.refuse(asked, act),
        "Consent is refused.",
        tab_url(asked.facility, "agreement"),
        lead="In Texas, consent may not be withheld unreasonably." if asked.facility.in_texas else "",
    )
