"""Texas's late interest and dispute clocks."""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from portal.calendar import DAY, Days, is_working_day
from portal.language import say
from portal.money import dollars, to_cents
from portal.tariffs.values import Tariff
from portal.ui.text import counted
from programs.qf import formulas
from settlement.formulas import Line, Route

DAYS_A_YEAR = 365


def working_days_after(day: date, days: int) -> date:
    while days:
        day += DAY
        days -= is_working_day(day)
    return day


def accrues_from(due_on: date) -> date:
    return due_on if is_working_day(due_on) else working_days_after(due_on, 1)


@dataclass
class Movement:
    """A change in what the utility owes, and the parts of it that later or earlier ones cancelled, with their days."""

    day: date
    amount: Decimal
    cancelled: list[tuple[Decimal, date]] = field(default_factory=list)

    @property
    def left(self) -> Decimal:
        return self.amount - sum(part for part, _ in self.cancelled)


def match(movements: Iterable[Movement]) -> None:
    """Set each movement against the oldest ones of the other sign, as a balance does."""
    standing: deque[Movement] = deque()
    for movement in sorted(movements, key=lambda movement: movement.day):
        while standing and movement.left * (oldest := standing[0]).left < 0:
            part = min(abs(movement.left), abs(oldest.left)).copy_sign(oldest.amount)
            oldest.cancelled.append((part, movement.day))
            movement.cancelled.append((-part, oldest.day))
            if not oldest.left:
                standing.popleft()
        if movement.left:
            standing.append(movement)


def late_parts(movement: Movement, due_on: date, today: date) -> list[tuple[Decimal, Days]]:
    """Each part that was paid late or is still unpaid, and the days for which it bears interest."""
    parts = [*movement.cancelled, (movement.left, today)]
    return [
        (part, days) for part, paid_on in parts if part and (days := Days(accrues_from(due_on), min(paid_on, today)))
    ]


def yearly_percent(tariff: Tariff, reference: Decimal, maximum: Decimal) -> Fraction:
    return min(Fraction(reference) * Fraction(tariff["interest_multiple"]) / 100, Fraction(maximum))


def late_interest(
    tariff: Tariff,
    due_on: date,
    parts: Sequence[tuple[Decimal, Days]],
    reference: Decimal,
    maximum: Decimal,
    charged: Decimal = Decimal(0),
) -> Line:
    """Simple interest, actual days over 365, with the sign of the amount that was late."""
    percent = yearly_percent(tariff, reference, maximum)
    accrued = sum(Fraction(part) * len(days) for part, days in parts) * percent / 100 / DAYS_A_YEAR
    # Rounding the whole keeps several charges on one amount equal to a single one.
    amount = Fraction(to_cents(accrued), 100) - Fraction(charged) if charged else accrued
    line = formulas.LATE_INTEREST.line(
        amount,
        Route.PAY,
        uses=[tariff.version("interest_multiple")],
        due_on=due_on,
        accrues_from=min(days.start for _, days in parts),
        overdue=", ".join(
            say("{part} for {days}", part=dollars(abs(part)), days=counted(len(days), "day")) for part, days in parts
        ),
        reference=reference,
        maximum=maximum,
        rate=percent,
    )
    line.facts = {**line.facts, "charged": charged} if charged else line.facts
    return line


def interest_due(tariff: Tariff, due_on: date, today: date) -> date:
    """Interest that is charged after its own due date is due at once."""
    return max(today, accrues_from(due_on) + tariff.whole("interest_payment_days") * DAY)


def dispute_clock(
    tariff: Tariff, raised_on: date, talks_on: date | None, escalated_on: date | None, met_on: date | None, today: date
) -> tuple[str, date]:
    """What must happen next, and by when."""

    def after(day: date, name: str) -> date:
        return working_days_after(day, tariff.whole(name))

    if escalated_on and met_on:
        return say("The officers resolve the dispute"), after(escalated_on, "officers_days")
    if escalated_on:
        return say("The senior officers meet"), after(escalated_on, "officers_meet_days")
    if not talks_on:
        return say("Begin talks"), after(raised_on, "talks_begin_days")
    if today <= (talks_end := after(talks_on, "talks_days")):
        return say("Reach agreement in talks"), talks_end
    return say("Send the dispute to the senior officers"), after(talks_end, "escalation_days")
