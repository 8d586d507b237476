"""Where a thermostat customer stands in an event, and what they are told."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from portal.calendar import moment_text
from portal.language import joined, say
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
        credit = dollars(self.credit)
        stay = " " + say("You stay in this event, and get its {amount} credit.", amount=credit)
        if now > self.deadline:
            return (
                say("It is too late to opt out: the last moment was {moment}.", moment=moment_text(self.deadline))
                + stay
            )
        if now >= self.ends:
            return say(
                "This event is over, so there is nothing to opt out of. You get its {amount} credit.", amount=credit
            )
        if not self.left:
            used = say(
                "You have used all {count} of your opt-outs for {year}, so another cannot count.",
                count=self.allowed,
                year=self.year,
            )
            return used + stay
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
    offer = say("We will ease your air conditioning, and credit your bill {amount}.", amount=dollars(standing.credit))
    if not standing.left:
        none_left = say("You have no opt-outs left for {year}.", year=standing.year)
        return standard._replace(body=joined(" ", [standard.body, offer, none_left]))
    how = say("If this time does not suit you, opt out by {moment}.", moment=moment_text(standing.deadline))
    left = say("You have {opt_outs} left for {year}.", opt_outs=counted(standing.left, "opt-out"), year=standing.year)
    return standard._replace(
        body=joined(" ", [standard.body, offer, how, left]),
        text=joined(" ", [standard.text, say("Opt out by {time}:", time=f"{standing.deadline:%H:%M %Z}")]),
    )
