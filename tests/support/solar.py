"""Solar applications, made through the operations that the pages use."""

from decimal import Decimal
from itertools import count

from django.core.files.base import ContentFile
from django.utils import timezone

from portal.accounts.models import Account, AccountLink, Meter, User
from portal.tariffs.filed import filed_tariffs
from portal.tariffs.operations import add_version
from programs.applications import agreements, attachments, drafts
from programs.applications.models import PROCESSES, Side
from programs.applications.operations import make
from programs.enrollment.acts import Act
from tests.support.data import export

ANSWERS = {
    "technology": "solar",
    "ownership": "own",
    "stated_kwh": 10**8,
    "expected_kwh": None,
    "amps": 4000,
    "service": "480",
    "own_site": True,
    "installer": "",
    "installed_on": None,
}
_numbers = count(1)


def site(customer_class="commercial", number=None, **fields):
    """A new account, with a meter and a login."""
    number = number or f"T{next(_numbers)}"
    fields = {"name": f"Site {number}", "state": "NM", **fields}
    account = Account.objects.create(number=number, customer_class=customer_class, **fields)
    if customer_class != "third-party":
        Meter.objects.create(number=f"S-{number}", account=account)
    AccountLink.objects.create(account=account, user=User.objects.create(email=f"{number.lower()}@test.example"))
    return account


def draft(kw, *, account=None, by=None, owner=None, **answers):
    account = account or site()
    leased = {"ownership": "third-party", "owner": owner.pk} if owner else {}
    act = Act(by or account.users.get())
    application = drafts.start(
        PROCESSES["generation"], account, act, answers={**ANSWERS, "kw": str(kw), **leased, **answers}
    )
    application.steps_saved = [step.code for step in application.process.steps]
    application.save()
    return application


def apply(kw, *, received_at=None, **more):
    application = draft(kw, **more)
    drafts.submit(application, Act(application.created_by), received_at=received_at)
    return application


def do(application, move, by, reason="A reason", **data):
    make(application, move, Act(by, reason=reason, data={"day": timezone.localdate(), **data}))


def approve(application, staff):
    attachments.attach(application, "diagram", ContentFile(b"%PDF-1.4", "diagram.pdf"), Act(staff))
    do(application, "review", staff)
    do(application, "approve", staff)


def sign(application, staff):
    signers = {Side.CUSTOMER: application.account, Side.PARTY: application.party}
    for agreement in application.agreements.filter(void=False):
        for side in agreement.unsigned:
            user = signers[side].users.get() if side in signers else staff
            agreements.sign(agreement, side, "A Name", agreement.document.sha256, Act(user))


def put_in_service(application, staff):
    sign(application, staff)
    meter, number = application.account.meters.get(), application.account.number
    do(application, "meters", staff, meter=meter, production_meter=f"P-{number}", location="HUB")
    do(application, "begin-service", staff)
    return application.enrollment


def tier(application):
    application.refresh_from_db()
    return application.project.placement and application.project.placement.tier


def tiers(ladder):
    """{tier: "used/capacity"}, from the export."""
    return {int(r["tier"]): f"{r['used_kw']}/{r['capacity_kw']}" for r in export("tiers") if r["ladder"] == ladder}


def refile(tariff, name, value, day):
    parameter = filed_tariffs()[tariff].parameters[name]
    add_version(parameter, value=Decimal(value), effective_from=day, clause="A test", reason="A test", by=None)
