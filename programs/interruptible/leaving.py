"""The ways an agreement ends, and tampering. Each is quoted first, and confirmed only at the quoted amount."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Sum

from portal import changes
from portal.accounts.models import Account
from portal.audit import operations as audit
from portal.calendar import DAY, Days, Month, anniversary, day_text
from portal.errors import Refusal
from portal.money import ZERO, dollars, from_cents
from programs.capacity.operations import lock_queue
from programs.enrollment import operations as enrollments
from programs.enrollment.acts import Act
from programs.enrollment.models import Enrollment
from programs.events.queries import called
from programs.events.values import Called
from programs.interruptible import charges, formulas, operations, queries, quotes, rules
from programs.interruptible.models import Amendment, Departure, Tampering
from programs.interruptible.queries import Customer
from programs.interruptible.terms import current_month
from programs.interruptible.values import ICO, NO_NOTICE, ONE_HOUR, SOICO
from settlement.formulas import Line, Missing, Route
from settlement.ledger import one_off
from settlement.runs.queries import months_run

Way = Departure.Way
KEEP, DEMOTE, END = "keep", "one-hour", "end"


@dataclass
class Quote:
    last_day: date | None = None
    # Posted on confirmation.
    lines: list[Line] = field(default_factory=list)
    # What the next run reverses, as (label, amount).
    reversals: list[tuple[str, Decimal]] = field(default_factory=list)
    barred_through: date | None = None

    @property
    def rows(self) -> list[tuple[str, Decimal]]:
        return [*self.reversals, *((line.formula.title, from_cents(line.cents)) for line in self.lines if line.cents)]

    @property
    def total(self) -> Decimal:
        return sum((amount for _, amount in self.rows), ZERO)

    @property
    def in_words(self) -> str:
        return (
            f"{dollars(abs(self.total))} {'credited' if self.total > 0 else 'charged'}" if self.total else "no charge"
        )

    @property
    def sentences(self) -> Iterator[str]:
        for line in (line for line in self.lines if line.cents):
            inputs = line.formula.inputs
            shown = {name: inputs[name].show(str(value), briefly=True) for name, value in line.facts.items()}
            yield line.formula.sentence.format(**shown)

    def check(self, quoted: Decimal | None) -> None:
        if quoted is not None and quoted != self.total:
            raise Refusal("The amounts have changed since the quote. Check them, and confirm again.")


def load(enrollment: Enrollment, today: date) -> Customer:
    return queries.customer(enrollment, current_month(enrollment, today))


def failures(customer: Customer, today: date) -> list[Called]:
    """The capacity and contingency interruptions that it failed, as far as the meter shows."""
    agreement, pk, found = customer.agreement, customer.enrollment.pk, []
    for event in called([pk], Days.through(agreement.active.start, today))[pk]:
        with suppress(Missing):
            terms = agreement.terms(event.month)
            if charges.answers_for(agreement, event):
                found += [event] * bool(charges.capacity_usage(event, terms, customer.meter).violation_minutes)
    return found


def ways(customer: Customer, today: date, *, office: bool) -> list[Way]:
    agreement, tariff = customer.agreement, customer.tariff
    taken = set(customer.enrollment.interruptible_departures.values_list("way", flat=True))
    if taken - {Way.NOTICE} or today > agreement.active.last:
        return []
    first_year = agreement.program == ICO and today <= quotes.first_year_end(agreement, tariff)
    possible = {
        Way.NOTICE: agreement.program == ICO and quotes.term_end(agreement, tariff, today) < agreement.active.last,
        Way.FIRST_YEAR: first_year,
        Way.EARLY: not first_year,
        Way.FAILURES: office and len(failures(customer, today)) >= tariff["failures_to_cancel"],
    }
    return [way for way, is_open in possible.items() if is_open and way not in taken]


def paid_before_the_portal(customer: Customer, today: date) -> bool:
    first_run = next(iter(months_run()), Month.of(today) - 1)
    return rules.first_credit_month(customer.agreement, customer.tariff) < first_run


def quote(
    customer: Customer, way: Way, last_day: date | None, today: date, *, earlier_credits: Decimal | None = None
) -> Quote:
    agreement, tariff, contract = customer.agreement, customer.tariff.on(today), customer.contract
    if way == Way.NOTICE:
        return Quote(quotes.term_end(agreement, tariff, today))
    earliest, latest = max(today, agreement.active.start), quotes.term_end(agreement, tariff, today)
    latest = min(latest, quotes.first_year_end(agreement, tariff)) if way == Way.FIRST_YEAR else latest
    if last_day is None or not earliest <= last_day <= max(earliest, latest):
        raise Refusal(f"Choose a last day from {day_text(earliest)} to {day_text(max(earliest, latest))}.")
    if way == Way.FIRST_YEAR:
        return _first_year_quote(customer, last_day, today, earlier_credits)
    found = Quote(last_day)
    if way == Way.FAILURES:
        found.barred_through = anniversary(last_day + DAY, tariff.whole("bar_years")) - DAY
    if way == Way.EARLY or agreement.program == SOICO:
        try:
            cil_kw = customer.cil(current_month(customer.enrollment, today)).kw
        except Missing as missing:
            raise Refusal(f"The penalty cannot be worked out yet. {missing.gaps[0].reason}") from None
        found.lines.append(quotes.termination_line(agreement, tariff, cil_kw, last_day, today))
        if cost := contract.equipment_cost:
            salvage = contract.salvage_value or ZERO
            found.lines.append(formulas.EQUIPMENT.line(salvage - cost, Route.BILL, cost=cost, salvage=salvage))
    return found


def _first_year_quote(customer: Customer, last_day: date, today: date, earlier: Decimal | None) -> Quote:
    posted = dict(customer.enrollment.lines.exclude(run=None).values_list("kind").annotate(Sum("amount")))
    kinds = {"Credits returned": formulas.CREDIT.kind, "Capacity penalties refunded": formulas.PENALTY.kind}
    found = Quote(last_day, reversals=[(label, -posted[kind]) for label, kind in kinds.items() if posted.get(kind)])
    if paid_before_the_portal(customer, today):
        if earlier is None:
            raise Refusal("Some credits were paid before this portal kept them, so our staff must enter their total.")
        found.lines.append(formulas.EARLIER_CREDITS.line(-earlier, Route.BILL, net=earlier))
    return found


@transaction.atomic
def leave(
    enrollment: Enrollment,
    way: Way,
    last_day: date | None,
    act: Act,
    *,
    quoted: Decimal | None = None,
    earlier_credits: Decimal | None = None,
) -> None:
    """A second call does nothing."""
    lock_queue()
    if enrollment.interruptible_departures.filter(way=way).exists():
        return
    customer = load(enrollment, act.today)
    if way not in ways(customer, act.today, office=not act.by or act.by.in_office):
        raise Refusal(f"“{way.label}” is not possible for this agreement now.")
    (found := quote(customer, way, last_day, act.today, earlier_credits=earlier_credits)).check(quoted)
    depart(enrollment, way, found, act)
    _post(enrollment, f"departure:{enrollment.pk}:{way}", found.lines, act)
    if way == Way.FIRST_YEAR:
        changes.mark(changes.ENROLLMENT, [enrollment.pk])


def depart(enrollment: Enrollment, way: Way, found: Quote, act: Act) -> None:
    assert found.last_day
    enrollment.interruptible_departures.create(way=way, last_day=found.last_day, barred_through=found.barred_through)
    enrollments.end(enrollment, found.last_day, act.because(f"{way.label}. {act.reason}".strip()), tell=False)
    news = [f"The last day is {day_text(found.last_day)}.", act.reason]
    news += [f"{label}: {dollars(amount)}." for label, amount in found.rows]
    if found.barred_through:
        news.append(f"You can apply again after {day_text(found.barred_through)}.")
    operations.tell(enrollment, f"Your agreement ends on {day_text(found.last_day)}", "\n".join(filter(None, news)))


def _post(enrollment: Enrollment, key: str, lines: Sequence[Line], act: Act) -> None:
    for line in lines:
        one_off.post(
            f"interruptible:{key}:{line.kind}",
            line,
            account_id=enrollment.account_id,
            enrollment_id=enrollment.pk,
            program=enrollment.program,
            today=act.today,
            by=act.by,
        )


def barred_through(account: Account, today: date) -> date | None:
    bars = Departure.objects.filter(enrollment__account=account, barred_through__gte=today)
    return max(bars.values_list("barred_through", flat=True), default=None)  # type: ignore[type-var]


def one_hour_terms(customer: Customer) -> dict[str, Any] | None:
    """The terms on one hour's notice. Summer Only has them only if a one-hour bid was agreed too."""
    values = {"notice": ONE_HOUR, "utility_switch": False}
    if customer.agreement.program == ICO:
        return values
    agreed = customer.contract.one_hour_terms
    return agreed and {**agreed, **values, "rate": Decimal(agreed["rate"]), "firm_kw": Decimal(agreed["firm_kw"])}


def tampering_quote(customer: Customer, since: date, kw: Decimal, cost: Decimal, outcome: str, today: date) -> Quote:
    agreement, month = customer.agreement, Month.of(since)
    if since not in agreement.active or since > today:
        raise Refusal("The tampering must have begun while the agreement was in force, and not after today.")
    if outcome == DEMOTE and agreement.terms(current_month(customer.enrollment, today)).notice != NO_NOTICE:
        raise Refusal("This agreement is already on one hour's notice.")
    if outcome == DEMOTE and not one_hour_terms(customer):
        raise Refusal("No one-hour rate was agreed, so the customer cannot be moved to that option.")
    penalty = quotes.tampering_line(agreement, customer.tariff_in(month), month, kw)
    last_day = min(today, agreement.active.last) if outcome == END else None
    return Quote(last_day, [penalty, formulas.TAMPERING_COSTS.line(-cost, Route.BILL, cost=cost)])


@transaction.atomic
def record_tampering(
    enrollment: Enrollment,
    since: date,
    kw: Decimal,
    cost: Decimal,
    outcome: str,
    act: Act,
    *,
    quoted: Decimal | None = None,
) -> None:
    lock_queue()
    if enrollment.interruptible_tamperings.filter(since=since).exists():
        raise Refusal(f"Tampering from {day_text(since)} is already recorded.")
    customer = load(enrollment, act.today)
    (found := tampering_quote(customer, since, kw, cost, outcome, act.today)).check(quoted)
    finding = Tampering.objects.create(enrollment=enrollment, since=since, found_on=act.today)
    audit.record(act.by, f"Recorded tampering from {day_text(since)}", enrollment, reason=act.reason)
    changes.mark(changes.ENROLLMENT, [enrollment.pk], since=Month.of(since))
    news = [act.reason, *(f"{label}: {dollars(amount)}." for label, amount in found.rows)]
    if outcome == DEMOTE and (values := one_hour_terms(customer)):
        changed = operations.add_amendment(enrollment, Amendment.Cause.TAMPERING, Month.of(since), values, act)
        news.append(f"From {Month.of(since).name} your terms and credits change. {changed}")
    if outcome == END and not enrollment.interruptible_departures.filter(way=Way.TAMPERING).exists():
        depart(enrollment, Way.TAMPERING, Quote(found.last_day), act)
    _post(enrollment, f"tampering:{finding.pk}", found.lines, act)
    operations.tell(enrollment, "We found tampering with the load control equipment", "\n".join(filter(None, news)))
