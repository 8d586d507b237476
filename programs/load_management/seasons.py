"""Closing a season: its results so far, the approval that frees its payment, and bonuses."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet, Sum
from django.urls import reverse

from portal.accounts.queries import people_of
from portal.audit import operations as audit
from portal.calendar import day_text
from portal.db.bulk import where_in
from portal.errors import Refusal
from portal.language import say
from portal.money import ZERO, dollars, number, rounded
from portal.notices.operations import notify
from programs.capacity.models import Claim
from programs.capacity.operations import lock_queue
from programs.enrollment.acts import Act
from programs.enrollment.models import Enrollment
from programs.load_management.formulas import BONUS, PERFORMANCE_PAYMENT
from programs.load_management.models import Approval, ProgramYear, Project
from programs.load_management.rules import Performance
from programs.load_management.settle import Inputs, load_inputs
from programs.load_management.values import CLOCK, PROGRAM, Season
from programs.load_management.years import projects_in, value_of
from settlement.adjustments import operations as adjustments
from settlement.adjustments.models import Adjustment
from settlement.formulas import Gap, Missing, Route
from settlement.ledger.models import PostedLine
from settlement.payments.checks import Flag, Scope


def season_url(enrollment_id: int, year: int) -> str:
    return reverse("load_management:season", args=[enrollment_id, year])


@dataclass(frozen=True)
class Result:
    """A project's season over the events that have ended. It has a `performance` or else `gaps`."""

    project: Project
    inputs: Inputs
    performance: Performance | None
    gaps: tuple[Gap, ...]
    over: bool
    approval: Approval | None

    @property
    def url(self) -> str:
        return season_url(self.project.pk, self.inputs.season.year)

    @property
    def amount(self) -> Decimal | None:
        return rounded(self.performance.payment) if self.performance else None

    @property
    def approved(self) -> bool:
        """An approval lapses if new data changes the payment."""
        return self.approval is not None and self.approval.amount == self.amount

    @property
    def status(self) -> tuple[str, str]:
        """A badge's tone and words."""
        if self.gaps:
            return "warn", say("Data missing")
        if self.approved:
            return "good", say("Approved")
        return ("busy", say("Awaiting approval")) if self.over else ("plain", say("Season not over"))

    @property
    def cost(self) -> Decimal:
        """What the budget must keep for it: its whole contract until its payment is approved."""
        whole = value_of(self.project.contracted_kw, self.project.option, self.inputs.season)
        return self.amount or ZERO if self.approved else whole


def results(season: Season, now: datetime, only: Enrollment | None = None) -> list[Result]:
    projects = list(projects_in(season).filter(pk=only.pk) if only else projects_in(season))
    loaded, found = load_inputs([project.pk for project in projects], season), []
    approvals = Approval.objects.filter(year=season.year).select_related("by").order_by("pk")
    latest = {approval.enrollment_id: approval for approval in where_in(approvals, "enrollment", loaded)}
    for project in projects:
        inputs = replace(loaded[project.pk], called=[c for c in loaded[project.pk].called if c.end <= now])
        over = now.astimezone(CLOCK).date() > season.days.last
        try:
            found.append(Result(project, inputs, inputs.performance(), (), over, latest.get(project.pk)))
        except Missing as missing:
            found.append(Result(project, inputs, None, missing.gaps, over, latest.get(project.pk)))
    return found


def _finished(enrollment: Enrollment, season: Season, act: Act) -> tuple[Result, Performance]:
    lock_queue()
    result = next(iter(results(season, act.now, enrollment)), None)
    if result is None:
        raise Refusal(f"This project has no days in the {season.year} season.")
    if not result.over:
        raise Refusal(f"The season runs to {day_text(season.days.last)}.")
    if result.performance is None:
        raise Refusal(result.gaps[0].reason)
    return result, result.performance


@transaction.atomic
def approve(enrollment: Enrollment, season: Season, amount: Decimal, act: Act) -> None:
    """`amount` is the payment that the approver was shown."""
    assert act.by
    result, done = _finished(enrollment, season, act)
    if amount != result.amount:
        raise Refusal("The data has changed since you opened this page. Look at it again.")
    if result.approved:
        return
    Approval.objects.create(enrollment=enrollment, year=season.year, amount=amount, by=act.by, at=act.now)
    audit.record(
        act.by, f"Approved the {season.year} season's data, at {dollars(amount)}", enrollment, reason=act.reason
    )
    body = say(
        "You saved {kw} kW on average, which earns {amount}.", kw=number(done.savings, 1), amount=dollars(amount)
    )
    notify(people_of([enrollment.account]), say("Your {year} savings are verified", year=season.year), body, result.url)


def bonuses(season: Season) -> QuerySet[Adjustment]:
    awards = Adjustment.objects.filter(formula_code=BONUS.code, service_month=season.month)
    return awards.exclude(status=Adjustment.Status.REJECTED).order_by("pk")


def _total(awards: QuerySet[Adjustment]) -> Decimal:
    return awards.aggregate(total=Sum("amount"))["total"] or ZERO


def left_for_bonuses(year: ProgramYear, season: Season, everyone: list[Result]) -> Decimal:
    pending = Claim.objects.filter(pool=year.pool, status=Claim.Status.HELD, application__enrollment=None)
    kept = sum((claim.quantity for claim in pending), ZERO) + sum((result.cost for result in everyone), ZERO)
    return rounded(max(ZERO, year.budget - kept - _total(bonuses(season))))


def bonus_room(enrollment: Enrollment, season: Season, done: Performance) -> Decimal:
    return max(ZERO, rounded(done.bonus_ceiling) - _total(bonuses(season).filter(enrollment=enrollment)))


@transaction.atomic
def award_bonus(enrollment: Enrollment, season: Season, amount: Decimal, token: UUID, act: Act) -> Adjustment:
    result, done = _finished(enrollment, season, act)
    if before := Adjustment.objects.filter(key=(key := f"load-management-bonus:{enrollment.pk}:{token}")).first():
        return before
    if (year := ProgramYear.objects.filter(year=season.year).first()) is None:
        raise Refusal(f"{season.year} has no budget. Set up the program year first.")
    if not result.approved:
        raise Refusal("Approve the season's data first.")
    if amount > (room := bonus_room(enrollment, season, done)):
        raise Refusal(f"Its savings above contract allow {dollars(room)} more at most.")
    if amount > (left := left_for_bonuses(year, season, results(season, act.now))):
        raise Refusal(f"Only {dollars(left)} is left of the budget.")
    facts = {"savings": done.savings, "contracted": done.terms.contracted_kw, "ceiling": done.bonus_ceiling}
    return adjustments.propose(
        key,
        BONUS.line(amount, Route.PAY, **facts),  # type: ignore[arg-type]
        account_id=enrollment.account_id,
        enrollment_id=enrollment.pk,
        program=PROGRAM,
        service_month=season.month,
        today=act.today,
        by=act.by,
        reason=act.reason,
    )


def unapproved_savings(scope: Scope) -> Iterator[Flag]:
    """Blocks a payment unless all that is posted for each season in it is the amount that staff approved."""
    kind = PERFORMANCE_PAYMENT.kind
    paying = set(scope.lines.filter(kind=kind).values_list("payee", "enrollment", "service_month"))
    ids = {enrollment_id for _, enrollment_id, _ in paying}
    sums = PostedLine.objects.filter(kind=kind).values_list("enrollment", "service_month").annotate(Sum("amount"))
    posted = {(pk, month): total for pk, month, total in where_in(sums.order_by(), "enrollment", ids)}
    approved = {
        (a.enrollment_id, a.year): a.amount for a in where_in(Approval.objects.order_by("pk"), "enrollment", ids)
    }
    for payee_id, pk, month in paying:
        amount, total = approved.get((pk, month.year)), posted[pk, month]
        if amount is None:
            reason = f"Staff must approve the {month.year} season's data first."
        elif amount != total:
            reason = (
                f"Staff approved {dollars(amount)} for {month.year}, and {dollars(total)} is posted. "
                "Settle again, or approve the new data."
            )
        else:
            continue
        yield Flag(payee_id, "Savings not approved", reason, blocks=True, url=season_url(pk, month.year))
