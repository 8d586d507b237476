from datetime import date
from typing import Any

from django.utils import timezone

from portal import changes
from portal.accounts.access import CUSTOMERS, OFFICE
from portal.accounts.models import User
from portal.imports import exports, kinds
from portal.jobs import schedule
from portal.jobs.queue import task
from portal.language import say
from portal.money import number
from portal.tariffs.queries import tariff_on
from portal.ui import navigation, panels, work
from programs.applications import processes, wordings
from programs.enrollment import catalogue
from programs.enrollment.acts import Act
from programs.enrollment.families import Family
from programs.enrollment.models import Enrollment
from programs.enrollment.registry import add_family
from programs.qf import evidence, files, settle, terms  # noqa: F401  (evidence declares its exhibits)
from programs.qf import work as tasks
from programs.qf.applying import contracts
from programs.qf.applying.process import QualifyingFacility
from programs.qf.ending import renewals
from programs.qf.models import Dispute, Facility
from programs.qf.queries import facilities_of
from programs.qf.values import FORMS, NEW_MEXICO, TEXAS
from settlement.ledger.models import PostedLine
from settlement.payments import checks


@task("qf.renew")
def renew(day: str) -> None:
    renewals.announce_and_record(Act(None, timezone.now()))


def highlights(today: date) -> list[tuple[str, str]]:
    smallest = number(tariff_on(TEXAS, today)["smallest_kw"])
    return [
        (say("We pay"), say("Market prices")),
        (say("New Mexico"), say("Any size")),
        ("Texas", say("{kw} kW and over", kw=smallest)),
    ]


def on_enrollment(user: User, enrollment: Enrollment) -> dict[str, Any] | None:
    return {"enrollment": enrollment} if enrollment.program in FORMS else None


def on_home(user: User, _: None) -> dict[str, Any] | None:
    return {"facilities": found} if (found := facilities_of(user).order_by("-enrollment__start")) else None


def on_line(user: User, line: PostedLine) -> dict[str, Any] | None:
    if line.program not in FORMS or not line.enrollment_id:
        return None
    disputes = Dispute.objects.filter(line=line).select_related("adjustment").order_by("pk")
    may = (user.can_act or not user.in_office) and not any(dispute.is_open for dispute in disputes)
    return {"line": line, "disputes": disputes, "may_dispute": may} if may or disputes else None


add_family(
    Family(
        programs={NEW_MEXICO: say("Qualifying facility, New Mexico"), TEXAS: say("Qualifying facility, Texas")},
        terms=Facility,
        columns=terms.COLUMNS,
        checker=terms.checker,
        calculator=settle.calculator,
        describe=terms.describe,
        watches={changes.METER: ["meter"], changes.LOCATION: ["location", "enrollment__pricings__location"]},
        claims=terms.claims,
        due_on=settle.due_on,
    )
)
kinds.add(files.SCHEDULES, files.MARKET_CHARGES)
exports.add(files.SCHEDULES_EXPORT, files.MARKET_CHARGES_EXPORT)
processes.add(QualifyingFacility())
wordings.add(*contracts.TEMPLATES)
catalogue.add(
    catalogue.Entry(
        say("Qualifying facilities"),
        say("Sell us the output of your wind, solar or other generator, from a farm turbine to a power plant."),
        "qf:about",
        catalogue.MAKE_POWER,
        highlights,
        order=80,
    )
)
navigation.add(say("Qualifying facilities"), "qf:index", OFFICE, group=navigation.PROGRAMS, order=40)
panels.add("enrollment-actions", "qf/enrollment_action.html", on_enrollment)
panels.add("customer-home", "qf/home_panel.html", on_home, order=20)
panels.add("line", "qf/line_panel.html", on_line)
work.source(OFFICE)(tasks.for_office)
work.source(CUSTOMERS)(tasks.for_customer)
checks.add(tasks.payment_elections)
schedule.daily(renew)
