"""An application in words and figures."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.utils import timezone

from portal.accounts.models import User
from portal.calendar import day_text, moment_text
from portal.language import say
from portal.money import dollars, number
from portal.tariffs.queries import tariff_on
from portal.ui.text import counted
from programs.applications.agreements import all_signed
from programs.applications.models import CLOSED, Application, State
from programs.generation.applying import milestones
from programs.generation.catalogue import PROGRAMS, TECHNOLOGIES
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
            return [
                (
                    say("Rate"),
                    say("Waiting list"),
                    say("Every tier is full. You would be number {place} in line.", place=now.waiting + 1),
                )
            ]
    rate = rate or current_rate(application, project, today)
    note = (
        say("Locked for the term")
        if project.rate
        else say("Your bid")
        if project.bid
        else say("Locked when we approve")
    )
    years = counted(term_years(application, project, today), "year")
    if reader.in_office:
        paid = f"For {years}"
    else:
        paid = (
            say("Paid to {name} for {years}", name=application.party.name, years=years)
            if application.party
            else say("Paid to you monthly for {years}", years=years)
        )
    return [
        (say("Rate per kWh"), dollars(rate, 6), say("Tier {tier}", tier=tier) + " · " + note.lower() if tier else note),
        (say("About, each year"), dollars(yearly_rec_payment(project.expected_kwh, rate), 0), paid),
    ]


def facts(application: Application, project: Project, own: bool) -> list[tuple[str, Any]]:
    program = PROGRAMS[application.program]
    source = (
        say("from {days} of readings", days=counted(project.history_days, "day"))
        if project.history_days
        else say("as stated")
    )
    rows = [
        (say("System"), TECHNOLOGIES[program.technology] + f", {number(project.capacity_kw)} {program.size_unit}"),
        (say("Owned by"), application.party.name if application.party else application.account.name),
        (say("Address"), ", ".join(filter(None, (application.account.address, application.account.city)))),
        (say("Yearly output"), f"{number(project.expected_kwh)} kWh"),
        (say("Yearly use"), own and f"{number(project.use_kwh)} kWh, " + source),
        (say("Service entrance"), f"{number(project.entrance_kw)} kW"),
        (say("Sales meter"), own and project.meter),
        (say("Installer"), project.installer),
        (say("Installed"), project.installed_on and day_text(project.installed_on)),
        (say("Round of bids"), project.round),
        (say("Interconnection study"), project.studied_on and day_text(project.studied_on)),
        (say("Production meter"), project.production_meter),
    ]
    return [(label, value) for label, value in rows if value]


def outlook(application: Application) -> str:
    if application.state not in (State.SUBMITTED, State.APPROVED):
        return ""
    project = application.project
    if application.state == State.APPROVED:
        if not all_signed(application):
            return say("The rate is locked. Next, everyone signs the two agreements.")
        if not project.meters_set_on:
            return say(
                "Everything is signed. Once the system is built and inspected, tell us, and we will set the meters."
            )
        return say("The meters are set. We will tell you when the system may be switched on.")
    if project.round and not project.round.awarded_at:
        return say(
            "The bid is in. We will tell you the result after {day}.",
            day=day_text(timezone.localdate(project.round.closes_at)),
        )
    held = say("A place in tier {tier} is reserved.", tier=project.placement.tier) + " " if project.placement else ""
    if project.studied_on:
        return held + say("The engineering review is complete, and approval is next.")
    if milestones.has_diagram(application):
        return held + say("Next, our engineers review the system.")
    return held + say("Next, add the installer's one-line diagram for our engineers to review.")
