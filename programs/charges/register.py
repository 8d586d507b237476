from typing import Any

from django.utils import timezone

from portal.accounts.access import SIGNED_IN
from portal.accounts.models import Account, User
from portal.money import from_cents
from portal.tariffs.filed import filed_tariffs
from portal.tariffs.queries import tariff_on
from portal.ui import panels
from programs.charges import contracts, rules
from programs.charges.catalogue import items  # noqa: F401  (declares the catalogue's formulas)
from programs.charges.rules import PUMPING, SERVICE
from programs.enrollment.models import Enrollment
from programs.enrollment.registry import add_family
from settlement.ledger import programs


def pumping_panel(user: User, enrollment: Enrollment) -> dict[str, Any] | None:
    if enrollment.program != PUMPING:
        return None
    today, system = timezone.localdate(), enrollment.terms()
    tariff = tariff_on(PUMPING, today)
    return {
        "enrollment": enrollment,
        "monthly": from_cents(-rules.pumping_charge(system.installed_cost, system.pump, tariff).cents),
        "earliest": rules.earliest_end(enrollment.start, today, tariff),
        "late": (tariff["late_charge"], tariff.whole("payment_days")),
        "may_act": SIGNED_IN.admits(user, "POST"),
    }


def account_panel(user: User, account: Account) -> dict[str, Any] | None:
    charges = account.charges.select_related("line").order_by("-id")[:5]
    return {"account": account, "charges": charges} if account.state == Account.State.NM else None


add_family(contracts.PUMPING_FAMILY)
add_family(contracts.RENTAL_FAMILY)
programs.TITLES[SERVICE] = filed_tariffs()[SERVICE].title
panels.add("enrollment", "charges/pumping_panel.html", pumping_panel, order=20)
panels.add("account", "charges/account_panel.html", account_panel, order=65)
panels.add("bill-tools", "charges/card.html", lambda *_: {}, order=10)
