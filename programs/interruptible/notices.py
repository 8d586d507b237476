"""What an interruption's email and text say."""

from collections.abc import Mapping, Sequence

from portal.money import dollars
from programs.enrollment.models import Enrollment
from programs.events.dispatch import Wording
from programs.events.models import Revision
from programs.interruptible.charts import kw_text
from programs.interruptible.elections import hour_text, next_hour
from programs.interruptible.positions import Position, positions
from programs.interruptible.values import ECONOMIC


def wording(revision: Revision, enrollments: Sequence[Enrollment], standard: Wording) -> Mapping[int, Wording]:
    if revision.action == Revision.Action.ENDED_EARLY:
        return {}
    found = positions(revision.event, [enrollment.pk for enrollment in enrollments], revision.at)
    estimates = revision.estimates.order_by("start") if revision.action != Revision.Action.UPDATED else ()
    prices = [f"From {hour_text(e.start)}: {dollars(e.price, 6)}" for e in estimates]
    return {pk: _own(position, standard, prices) for pk, position in found.items()}


def _own(position: Position, standard: Wording, prices: list[str]) -> Wording:
    firm = kw_text(position.terms.firm_kw)
    if position.called.kind != ECONOMIC:
        order = f"Reduce your load to {firm}."
        return Wording(standard.subject, f"{order} {standard.body}", f"{standard.text} {order}")
    asks, subject = [], standard.subject
    if deadline := position.switch_by:
        switch = f"To interrupt from {hour_text(next_hour(position.now))} instead, say so by {hour_text(deadline)}."
        asks.append(f"An estimate has risen. {switch}")
    if elections := position.open_elections:
        deadline = min(filter(None, [deadline, *(election.deadline for election in elections)]))
        asks.append(f"Choose by {hour_text(elections[0].deadline)}: reduce your load to {firm}, or buy through.")
    if deadline:
        subject = f"Answer by {hour_text(deadline)}. {subject}"
    plan = "\n".join(["If you do nothing:", *(f"{when}: {what}." for when, what in position.orders())])
    adder = dollars(position.customer.tariff["adder"], 6)
    table = "\n".join([f"Estimated price per kWh, before an adder of {adder}:", *prices]) if prices else ""
    body = "\n\n".join(filter(None, [standard.text, *asks, table, plan]))
    return Wording(subject, body, " ".join([standard.text, *asks]))
