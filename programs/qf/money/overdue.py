"""Which amounts under a Texas agreement were late, read from the ledger. Money settles the oldest amount first."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Max, Min, QuerySet, Sum
from django.urls import reverse
from django.utils import timezone

from portal.calendar import Days
from portal.db.fields import units
from portal.money import ZERO, from_cents
from programs.qf.formulas import LATE_INTEREST
from programs.qf.models import Dispute, Facility, InterestCharge
from programs.qf.models.money import OPEN_DISPUTE
from programs.qf.money import rules
from programs.qf.values import TEXAS
from settlement.formulas import Route
from settlement.ledger.models import PostedLine, Transfer
from settlement.payments.models import SENT
from settlement.receivables.models import Invoice, Receipt

PAY, Kind = Route.PAY.value, Transfer.Kind


@dataclass
class Late:
    """Lines that fell due together and were not settled in time. Positive is owed by the utility."""

    line_id: int
    facility_id: int
    account_id: int
    amount: Decimal
    invoiced_on: date
    due_on: date
    unpaid: Decimal
    # What bears interest, and the charges made on it: both since any waiver.
    parts: list[tuple[Decimal, Days]]
    charges: list[InterestCharge]

    def get_absolute_url(self) -> str:
        return reverse("qf:interest", args=[self.facility_id, self.line_id])

    @property
    def accrues_from(self) -> date:
        return rules.accrues_from(self.due_on)

    @property
    def charged(self) -> Decimal:
        return sum((charge.line.amount for charge in self.charges if charge.line), ZERO)

    @property
    def uncharged_from(self) -> date | None:
        """The first day that is neither charged nor waived."""
        since = max((charge.through for charge in self.charges), default=date.min)
        return min((max(since, days.start) for _, days in self.parts if days.stop > since), default=None)


def late_amounts(facilities: QuerySet[Facility], today: date) -> list[Late]:
    """For the accounts of the Texas ones among these, in a fixed number of queries."""
    accounts = facilities.filter(enrollment__program=TEXAS).values("enrollment__account")
    lines = PostedLine.objects.filter(payee__in=accounts, route=PAY)
    sums = {"cents": Sum(units("amount")), "last": Max("pk"), "at": Min("posted_at"), "facility": Max("enrollment")}
    groups: Any = lines.values("payee", "run", "key", "due_on", "program").annotate(**sums, a_kind=Min("kind"))
    movements: dict[int, list[rules.Movement]] = defaultdict(list)
    owed = []
    for group in groups.order_by("last"):
        movements[group["payee"]].append(rules.Movement(timezone.localdate(group["at"]), from_cents(group["cents"])))
        if group["program"] == TEXAS and group["facility"] and group["a_kind"] != LATE_INTEREST.kind:
            owed.append((group, movements[group["payee"]][-1]))
    if not owed:
        return []
    for payee, day, amount in _money_moved(accounts):
        movements[payee].append(rules.Movement(day, amount))
    for own in movements.values():
        rules.match(own)

    dates, history, found = _Dates(accounts), defaultdict(list), []
    for charge in InterestCharge.objects.filter(overdue__payee__in=accounts).select_related("line").order_by("pk"):
        history[charge.overdue_id].append(charge)
    for group, movement in owed:
        if (dated := dates.of(group, movement)) and (parts := rules.late_parts(movement, dated[1], today)):
            charges = history[group["last"]]
            if waiver := next((c for c in reversed(charges) if c.reference_percent is None), None):
                charges = charges[charges.index(waiver) + 1 :]
                parts = [(part, left) for part, days in parts if (left := days & Days(waiver.through, date.max))]
            ids = (group["last"], group["facility"], group["payee"])
            found.append(Late(*ids, movement.amount, *dated, movement.left, parts, charges))
    return found


def _money_moved(accounts: QuerySet[Any]) -> Iterator[tuple[int, date, Decimal]]:
    """A payment counts from the day that it reaches the bank, and one that came back does not count."""
    transfers = Transfer.objects.filter(payee__in=accounts, route=PAY)
    sent = transfers.filter(kind=Kind.PAYMENT, payment__status__in=SENT)
    yield from sent.values_list("payee", "payment__release__effective_on", "amount")
    # One that the bank paid after all is among those sent, so its second transfer is left out.
    others = transfers.filter(kind__in=[Kind.WRITE_OFF, Kind.REINSTATED, Kind.OFFSET])
    for payee, at, amount in others.values_list("payee", "posted_at", "amount"):
        yield payee, timezone.localdate(at), amount
    receipts = Receipt.objects.filter(balance__payee__in=accounts, balance__route=PAY, reverses=None, reversal=None)
    yield from receipts.values_list("balance__payee", "received_on", "amount")


class _Dates:
    """An amount's invoice date and due date. It has none while it cannot bear interest."""

    def __init__(self, accounts: QuerySet[Any]) -> None:
        disputes = Dispute.objects.filter(line__payee__in=accounts)
        resolved = disputes.filter(adjustment__line__isnull=False)
        self.resolved: dict[Any, tuple[date, date]] = {
            pk: (timezone.localdate(at), due_on or timezone.localdate(at))
            for pk, at, due_on in resolved.values_list("adjustment__line", "line__posted_at", "line__due_on")
        }
        self.disputed = set(disputes.filter(OPEN_DISPUTE).values_list("line__payee", "line__run", "line__key"))
        self.invoices: dict[int, list[Any]] = defaultdict(list)
        invoices = Invoice.objects.filter(balance__payee__in=accounts, balance__route=PAY).order_by("pk")
        for payee, *invoice in invoices.values_list("balance__payee", "last_line", "issued_on", "due_on"):
            self.invoices[payee].append(invoice)

    def of(self, group: Any, movement: rules.Movement) -> tuple[date, date] | None:
        if group["last"] in self.resolved:
            return self.resolved[group["last"]]
        if movement.amount > 0:
            return (movement.day, group["due_on"]) if group["due_on"] else None
        if (group["payee"], group["run"], group["key"]) in self.disputed:
            return None
        own = self.invoices[group["payee"]]
        return next(((issued_on, due_on) for last, issued_on, due_on in own if group["last"] <= last), None)
