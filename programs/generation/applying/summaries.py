"""An application in words and figures."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.utils import timezone

from portal.accounts.models import User
from portal.calendar import day_text, moment_text
from portal.money import dollars, number
from portal.tariffs.queries import tariff_on
from portal.ui.text import counted
from programs.applications.agreements import all_signed
from programs.applications.models import CLOSED, Application, State
from programs.generation.applying import milestones
from programs.generation.catalogue import PROGRAMS
from programs.generation.estimates import offer, yearly_rec_payment
from programs.generation.models import Project
from programs.generation.tiers.queries import rate_of


def current_rate(application: Application, project: Project, today: date) -> Decimal:
    """What approval would lock today."""
    if project.placement:
        return rate_of(project.placement, today)
    return project.bid or tariff_on(application.program, today)["rate"]


def term_years(application: Application, project: Project, today: date) -> int:
    if project.term_years:
        return project.term_years
    return project.round.term_years if project.round else tariff_on(application.program, today).whole("term_years")


def highlights(application: Application, project: Project, reader: User, today: date) -> list[tuple[str, str, str]]:
    program, rate = PROGRAMS[application.program], project.rate
    if project.round and reader.in_office and project.round.is_sealed(timezone.now()) and application.received_at:
        return [("Bid", "Sealed", f"Until {moment_text(timezone.localtime(project.round.closes_at))}")]
    if application.state in (*CLOSED, State.WAITING):
        return []
    tier = project.placement.tier if project.placement else None
    if program.ladder and application.state == State.DRAFT:
        rate, tier = (now := offer(program, today)).rate, now.tier
        if rate is None:
            return [("Rate", "Waiting list", f"Every tier is full. You would be number {now.waiting + 1} in line.")]
    rate = rate or current_rate(application, project, today)
    note = "Locked for the term" if project.rate else "Your bid" if project.bid else "Locked when we approve"
    payee = f"Paid to {application.party.name}" if application.party else "Paid to you monthly"
    years = counted(term_years(application, project, today), "year")
    return [
        ("Rate per kWh", dollars(rate, 6), f"Tier {tier} · {note.lower()}" if tier else note),
        (
            "About, each year",
            dollars(yearly_rec_payment(project.expected_kwh, rate), 0),
            f"For {years}" if reader.in_office else f"{payee} for {years}",
        ),
    ]


def facts(application: Application, project: Project, own: bool) -> list[tuple[str, Any]]:
    program = PROGRAMS[application.program]
    source = f"from {counted(project.history_days, 'day')} of readings" if project.history_days else "as stated"
    listed = [
        ("System", f"{program.technology.capitalize()}, {number(project.capacity_kw)} {program.size_unit}"),
        ("Owned by", application.party.name if application.party else application.account.name),
        ("Address", ", ".join(filter(None, (application.account.address, application.account.city)))),
        ("Yearly output", f"{number(project.expected_kwh)} kWh"),
        ("Yearly use", own and f"{number(project.use_kwh)} kWh, {source}"),
        ("Service entrance", f"{number(project.entrance_kw)} kW"),
        ("Sales meter", own and project.meter),
        ("Installer", project.installer),
        ("Installed", project.installed_on and day_text(project.installed_on)),
        ("Round of bids", project.round),
        ("Interconnection study", project.studied_on and day_text(project.studied_on)),
        ("Production meter", project.production_meter),
    ]
    return [(label, value) for label, value in listed if value]


def outlook(application: Application) -> str:
    if application.state not in (State.SUBMITTED, State.APPROVED):
        return ""
    project = application.project
    if application.state == State.APPROVED:
        if not all_signed(application):
            return "The rate is locked. Next, everyone signs the two agreements."
        if not project.meters_set_on:
            return "Everything is signed. Once the system is built and inspected, tell us, and we will set the meters."
        return "The meters are set. We will tell you when the system may be switched on."
    if project.round and not project.round.awarded_at:
        return (
            f"The bid is in. We will tell you the result after {day_text(timezone.localdate(project.round.closes_at))}."
        )
    held = f"A place in tier {project.placement.tier} is reserved. " if project.placement else ""
    if project.studied_on:
        return f"{held}The engineering review is complete, and approval is next."
    if milestones.has_diagram(application):
        return f"{held}Next, our engineers review the system."
    return f"{held}Next, add the installer's one-line diagram for our engineers to review."
