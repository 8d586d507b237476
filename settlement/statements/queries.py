"""A payee's statement for a run month: every entry, between two balances."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from typing import Any

from django.db.models import QuerySet, Sum

from portal.accounts.models import Account
from portal.calendar import Month
from portal.money import ZERO
from portal.tariffs.queries import tariff_on
from settlement.formulas import Route
from settlement.ledger.explanations import sentence
from settlement.ledger.models import PostedLine, Transfer
from settlement.runs.models import Hold
from settlement.runs.queries import open_holds


@dataclass
class Group:
    """One enrollment's lines, each with its sentence."""

    title: str
    lines: list[tuple[PostedLine, str]]


@dataclass
class Statement:
    account: Account
    month: Month
    opening: Decimal
    lines: list[PostedLine]
    bill_lines: list[PostedLine]
    transfers: list[Transfer]
    # The closing balance, by route.
    closing_parts: dict[str, Decimal]
    holds: list[Hold]
    threshold: Decimal

    @property
    def earned(self) -> Decimal:
        return sum((line.amount for line in self.lines), ZERO)

    @property
    def moved(self) -> Decimal:
        return sum((transfer.amount for transfer in self.transfers), ZERO)

    @property
    def closing(self) -> Decimal:
        return self.opening + self.earned + self.moved

    @property
    def groups(self) -> list[Group]:
        return _grouped(self.lines)

    @property
    def bill_groups(self) -> list[Group]:
        return _grouped(self.bill_lines)


def _grouped(lines: Iterable[PostedLine]) -> list[Group]:
    def title(line: PostedLine) -> str:
        site = f" at {line.account.name}" if line.account_id != line.payee_id else ""
        return f"{line.program_title}{site}" + (f" ({line.enrollment.number})" if line.enrollment else "")

    return [Group(name, [(line, sentence(line)) for line in group]) for name, group in groupby(lines, key=title)]


def _balances(entries: Iterable[QuerySet[Any]]) -> dict[str, Decimal]:
    balances: dict[str, Decimal] = defaultdict(lambda: ZERO)
    for rows in entries:
        for route, amount in rows.exclude(route=Route.BILL).values_list("route").annotate(Sum("amount")):
            balances[route] += amount
    return dict(balances)


def statement(account: Account, month: Month) -> Statement:
    lines, transfers = PostedLine.objects.filter(payee=account), Transfer.objects.filter(payee=account)
    own = lines.filter(month=month).select_related("account", "enrollment")
    ordered = list(own.order_by("enrollment_id", "program", "-service_month", "id"))
    return Statement(
        account,
        month,
        opening=sum(_balances(rows.filter(month__lt=month) for rows in (lines, transfers)).values(), ZERO),
        lines=[line for line in ordered if line.route != Route.BILL],
        bill_lines=[line for line in ordered if line.route == Route.BILL],
        transfers=list(transfers.filter(month=month).select_related("payment").order_by("id")),
        closing_parts=_balances(rows.filter(month__lte=month) for rows in (lines, transfers)),
        holds=list(open_holds().filter(account=account, service_month__lte=month)),
        threshold=tariff_on("payments", month.first)["threshold"],
    )


@dataclass(frozen=True)
class Heading:
    """A statement as a list shows it."""

    account: Account
    month: Month
    earned: Decimal
    paid: Decimal


def headings(accounts: Iterable[Account]) -> list[Heading]:
    """Every statement of these accounts, newest first."""
    by_id = {account.pk: account for account in accounts}
    earned, moved = (
        {(month, pk): amount for month, pk, amount in rows.values_list("month", "payee_id").annotate(Sum("amount"))}
        for rows in (PostedLine.objects.filter(payee__in=list(by_id)), Transfer.objects.filter(payee__in=list(by_id)))
    )
    keys = sorted({*earned, *moved}, reverse=True)
    return [Heading(by_id[key[1]], key[0], earned.get(key, ZERO), ZERO - moved.get(key, ZERO)) for key in keys]
