"""Where a thermostat customer stands in an event, and what they are told."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from portal.calendar import moment_text
from portal.money import dollars
from portal.tariffs.queries import tariff_on
from portal.tariffs.values import Tariff
from portal.ui.text import counted
from programs.enrollment.models import Enrollment
from programs.events.dispatch import Wording
from programs.events.models import Event, Revision
from programs.events.queries import called, year_of
from programs.events.values import Answer, Called
from programs.load_control import rules


@dataclass(frozen=True)
class Standing:
    year: int
    # On the account's clock.
    deadline: datetime
    ends: datetime
    allowed: int
    left: int
    credit: Decimal
    opted_out_at: datetime | None

    def refusal(self, now: datetime) -> str | None:
        """Why an opt-out made now would not count."""
        stay = f"You stay in this event, and get its {dollars(self.credit)} credit."
        if now > self.deadline:
            return f"It is too late to opt out: the last moment was {moment_text(self.deadline)}. {stay}"
        if now >= self.ends:
            return f"This event is over, so there is nothing to opt out of. You get its {dollars(self.credit)} credit."
        if not self.left:
            return f"You have used all {self.allowed} of your opt-outs for {self.year}, so another cannot count. {stay}"
        return None


def _standing(
    event: Event | Called, enrollment: Enrollment, years_events: Sequence[Called], tariff: Tariff
) -> Standing:
    outcomes, clock = rules.outcomes(years_events, tariff), enrollment.account.clock
    opted_out = {c.number: c.answers[0].at for c in years_events if outcomes[c.event_id] == rules.Outcome.OPTED_OUT}
    allowed = tariff.whole("yearly_opt_outs")
    return Standing(
        event.day.year,
        rules.opt_out_deadline(event.start, event.day, tariff).astimezone(clock),
        event.end,
        allowed,
        max(0, allowed - len(opted_out)),
        tariff.on(event.day.replace(day=1))["event_credit"],
        opted_out.get(event.number),
    )


def standings(event: Event | Called, enrollments: Sequence[Enrollment]) -> dict[int, Standing]:
    events, tariff = called((e.pk for e in enrollments), year_of(event.day)), tariff_on(rules.THERMOSTAT, event.day)
    return {e.pk: _standing(event, e, events[e.pk], tariff) for e in enrollments}


def judge(enrollment: Enrollment, event: Called, answer: Answer) -> str | None:
    standing = standings(event, [enrollment])[enrollment.pk]
    return None if standing.opted_out_at else standing.refusal(answer.at)


def wording(revision: Revision, enrollments: Sequence[Enrollment], standard: Wording) -> Mapping[int, Wording]:
    if revision.action != Revision.Action.CALLED:
        return {}
    return {pk: _invitation(standard, s) for pk, s in standings(revision.event, enrollments).items()}


def _invitation(standard: Wording, standing: Standing) -> Wording:
    body = f"{standard.body} We will ease your air conditioning, and credit your bill {dollars(standing.credit)}."
    if not standing.left:
        return standard._replace(body=f"{body} You have no opt-outs left for {standing.year}.")
    left = f"You have {counted(standing.left, 'opt-out')} left for {standing.year}."
    return standard._replace(
        body=f"{body} If this time does not suit you, opt out by {moment_text(standing.deadline)}. {left}",
        text=f"{standard.text} Opt out by {standing.deadline:%H:%M}:",
    )
