"""The wind supply, as a pool that is given out in order."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from portal.audit import operations as audit
from portal.calendar import day_text
from portal.db.bulk import batched
from portal.errors import Refusal
from portal.language import say
from portal.money import number
from portal.tariffs.queries import tariff_on
from programs.applications import deadlines, timeline
from programs.applications import operations as applications
from programs.applications.models import State
from programs.applications.moves import EXPIRE
from programs.capacity import operations as capacity
from programs.capacity.models import Claim
from programs.capacity.pools import Pool
from programs.enrollment.acts import Act
from programs.windsource import queries, rules
from programs.windsource.models import Subscription, Supply
from programs.windsource.rules import ALL, WINDSOURCE
from programs.windsource.usage import average_use

OFFER = "offer"


class WindSupply(Pool):
    """A claim that is held becomes a subscription at once, so subscriptions are counted and held claims are not."""

    unit = say("kWh a month")

    def __init__(self, code: str = WINDSOURCE) -> None:
        super().__init__(code)
        self._room: dict[date, int] = {}

    def limit(self, today: date) -> Decimal:
        return Decimal(rules.supply_on(queries.supply(), today))

    def free(self, today: date) -> Decimal:
        # Making offers changes no subscription, so one pass down the line counts them once.
        if today not in self._room:
            self._room[today] = rules.room(queries.supply(), queries.subscribed(today, today), today)
        return self._room[today] - self.total(Claim.Status.OFFERED)

    def offer_days(self, today: date) -> int:
        return tariff_on(WINDSOURCE, today).whole("offer_days")

    def moved(self, claim: Claim, act: Act) -> None:
        application = claim.application
        if claim.status == Claim.Status.RELEASED:
            applications.make(application, EXPIRE, act.because(say("The offer was not accepted in time.")))
        elif claim.status == Claim.Status.WAITING:
            application.state = State.WAITING
            deadlines.meet(application, OFFER, act)
            why = say("The supply was lowered, so we have had to take back our offer. You keep your place.")
            timeline.record(application, "offer-withdrawn", say("Back on the waiting list"), act.because(why))
        elif claim.offered_through:
            application.state = State.APPROVED
            deadlines.set_due(
                application, OFFER, say("Accept or decline the offer"), claim.offered_through, remind_days=3
            )
            timeline.record(application, OFFER, say("Wind energy is available for you"), act)


@transaction.atomic
def set_supply(start: date, kwh: int, act: Act) -> None:
    """Nobody is dropped. Offers that no longer fit go back to the head of the line, the latest first."""
    capacity.lock_queue()
    if start < act.today and Supply.objects.exists():
        raise Refusal("Past supply cannot change. Choose today or a later day.")
    if queries.supply().get(start) == kwh:
        return
    entry = Supply.objects.create(start=start, kwh=kwh, by=act.by, at=act.now, reason=act.reason)
    audit.record(
        act.by, f"Set the supply to {number(kwh)} kWh a month from {day_text(start)}", entry, reason=act.reason
    )
    pool = WindSupply()
    offers = Claim.objects.filter(pool=WINDSOURCE, status=Claim.Status.OFFERED, offered_through__gte=act.today)
    capacity.serve(WINDSOURCE, act)
    while pool.free(act.today) < 0 and (last := offers.order_by("rank").last()):
        capacity.send_back(last, act)


def recount(act: Act) -> None:
    """Bring each 100% subscription's average up to date. One with no history keeps the figure that it has."""
    rows = queries.not_ended(act.today).filter(blocks=ALL).values_list("pk", "meter", "average_kwh")
    for batch in batched(list(rows), 500):
        averages = average_use((meter_id for _, meter_id, _ in batch), act.today)
        changed = [Subscription(pk=pk, average_kwh=averages[m]) for pk, m, old in batch if averages.get(m, old) != old]
        with transaction.atomic():
            capacity.lock_queue()
            Subscription.objects.bulk_update(changed, ["average_kwh"])
