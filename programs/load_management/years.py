"""Program years and their budgets."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, QuerySet

from portal.audit import operations as audit
from portal.calendar import day_text
from portal.errors import Refusal
from portal.language import say
from portal.money import dollars, rounded
from portal.tariffs.filed import filed_tariffs
from portal.tariffs.operations import add_version
from programs.applications import operations as applications
from programs.applications import timeline
from programs.applications.models import Application, State
from programs.capacity import operations as capacity
from programs.capacity.models import Claim
from programs.capacity.pools import Pool
from programs.enrollment.acts import Act
from programs.load_management.models import ProgramYear, Project
from programs.load_management.settle import season_of
from programs.load_management.values import OPTIONS, PROGRAM, Season


def coming_year(today: date) -> ProgramYear | None:
    """The first that is set up and whose season is not over."""
    first = today.year if today <= season_of(today.year).days.last else today.year + 1
    return ProgramYear.objects.filter(year__gte=first).order_by("year").first()


def projects_in(season: Season) -> QuerySet[Project]:
    active = Q(enrollment__end=None) | Q(enrollment__end__gte=season.days.start)
    projects = Project.objects.filter(active, enrollment__start__lte=season.days.last)
    return projects.select_related("enrollment__account").order_by("enrollment__account__name", "pk")


def value_of(kw: Decimal, option: str, season: Season) -> Decimal:
    return rounded(kw * season.rate(option).value)


class Budget(Pool):
    """A year's dollars. Submitting sets them aside in order, and approval fixes the amount."""

    unit = "dollars"

    @property
    def year(self) -> ProgramYear:
        return ProgramYear.objects.get(year=self.code.partition(":")[2])

    def limit(self, today: date) -> Decimal:
        return self.year.budget

    def used_elsewhere(self, today: date) -> Decimal:
        season = season_of(self.year.year)
        imported = projects_in(season).exclude(enrollment__applications__claim__pool=self.code)
        return sum((value_of(p.contracted_kw, p.option, season) for p in imported), Decimal(0))

    def take(self, claim: Claim, act: Act) -> bool:
        return act.today <= season_of(self.year.year).days.last and super().take(claim, act)

    def moved(self, claim: Claim, act: Act) -> None:
        application = Application.objects.get(claim=claim)
        if claim.status == Claim.Status.HELD and application.state == State.WAITING:
            application.state = State.SUBMITTED
            timeline.record(application, "funded", say("Moved from the waiting list into review"), act)
        elif claim.status == Claim.Status.WAITING:
            Application.objects.filter(claim=claim).update(state=State.WAITING)


@transaction.atomic
def set_up(year: int, figures: Mapping[str, date | Decimal], rates: Mapping[str, Decimal], act: Act) -> ProgramYear:
    """Add a year or change one. `figures` are its dates and budget, and `rates` are by option."""
    capacity.lock_queue()
    record, new = ProgramYear.objects.update_or_create(year=year, defaults=figures)
    season = season_of(year)
    if not record.opens_on <= record.closes_on <= record.sign_by <= season.days.last:
        raise Refusal(f"Applications open, then close, and contracts are signed, all by {day_text(season.days.last)}.")
    for option in OPTIONS:
        _set_rate(record, option, rates[option], act)
    budget = Budget(record.pool)
    if (free := budget.free(act.today)) < 0:
        raise Refusal(f"{dollars(record.budget - free)} is already reserved, so the budget cannot be less.")
    what = f"{'Set up the year' if new else 'Changed the year'}: budget {dollars(record.budget)}"
    audit.record(act.by, what, record, reason=act.reason, details={k: str(v) for k, v in figures.items()})
    capacity.serve(record.pool, act)
    return record


def _set_rate(record: ProgramYear, option: str, rate: Decimal, act: Act) -> None:
    season, following = season_of(record.year), ProgramYear.objects.filter(year__gt=record.year).order_by("year")
    if rate == (current := season.rate(option)).value:
        return
    if record.proposals.filter(option=option, application__claim__status__in=["held", "waiting"]).exists():
        raise Refusal(f"Sponsors have applied for Option {option} at {dollars(current.value)}, so that rate stays.")
    # A version runs on into later years, so the next one that is set up gets its own rate again.
    later = [season_of(year.year) for year in following[:1]]
    parameter = filed_tariffs()[PROGRAM].parameters[current.name]
    for own, value in [(season, rate), *((own, own.rate(option).value) for own in later)]:
        clause = f"Program year {own.year}"
        add_version(parameter, value=value, effective_from=own.days.start, clause=clause, reason=act.reason, by=act.by)


def close_waiting_lists(act: Act) -> None:
    for application in Application.objects.filter(process_code=PROGRAM, state=State.WAITING).order_by("pk"):
        if act.today > season_of(year := application.proposal.year.year).days.last:
            why = say(
                "The waiting list for {year} ended with its season. You are welcome to apply for the next.", year=year
            )
            applications.make(application, "expire", act.because(why))
