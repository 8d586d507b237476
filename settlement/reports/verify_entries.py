"""Checks of the ledger against itself."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby

from django.db import connection
from django.db.models import Count, F, Q, Sum, Value
from django.db.models.fields.json import KeyTextTransform
from django.db.models.functions import Concat

from portal.accounts.models import Account
from portal.db.bulk import where_in
from portal.db.fields import units
from portal.money import ZERO, dollars, from_cents, to_cents
from settlement.formulas import Route
from settlement.ledger import chart
from settlement.ledger.models import ON_A_ROUTE, Balance, Movement, PostedLine, Transfer
from settlement.ledger.operations import BalanceKey, LineKey
from settlement.runs import summaries
from settlement.runs.models import Run

Kind = Transfer.Kind
_AGAINST = {
    chart.PAYMENTS: (Kind.PAYMENT, Kind.RESTORED, Kind.CASHED),
    chart.CASH: (Kind.RECEIPT, Kind.RECEIPT_REVERSED),
    chart.WRITE_OFFS: (Kind.WRITE_OFF, Kind.REINSTATED, Kind.WRITE_OFF_REDUCED),
    chart.OFFSETS: (Kind.OFFSET,),
}


def guards() -> Iterator[str]:
    with connection.cursor() as cursor:
        for table in (model._meta.db_table for model in (PostedLine, Transfer, Movement)):
            if connection.vendor == "postgresql":
                wanted = 1
                cursor.execute(
                    "SELECT COUNT(*) FROM pg_trigger WHERE tgrelid = %s::regclass AND tgname = 'append_only' "
                    "AND tgenabled IN ('O', 'A')",
                    [table],
                )
            else:
                wanted, names = 2, [f"{table}_no_update", f"{table}_no_delete"]
                cursor.execute("SELECT COUNT(*) FROM sqlite_master WHERE type = 'trigger' AND name IN (%s, %s)", names)
            if cursor.fetchone()[0] != wanted:
                yield f"The table {table} has lost its guard. The migrate command puts it back."


def _against(account: object) -> Q:
    return ON_A_ROUTE & (Q(amount__gt=0, debit=account) | Q(amount__lt=0, credit=account))


def sides() -> Iterator[str]:
    for pk in PostedLine.objects.exclude(_against(Concat(Value(chart.program("")), F("program")))).values_list("pk"):
        yield f"Line {pk[0]} is not between its program and its route."
    right = Q(*(Q(kind__in=kinds) & _against(account) for account, kinds in _AGAINST.items()), _connector=Q.OR)
    for pk in Transfer.objects.exclude(right).values_list("pk"):
        yield f"Transfer {pk[0]} is not between the accounts that its kind calls for."
    own = Q(debit__in=chart.TITLES, credit__in=chart.TITLES, amount__gt=0) & ~Q(debit=F("credit"))
    for pk in Movement.objects.exclude(own).values_list("pk"):
        yield f"Movement {pk[0]} is not between two of the utility's accounts."
    if left := Transfer.objects.filter(kind=Kind.OFFSET).aggregate(sum=Sum("amount"))["sum"]:
        yield f"Offsets between balances leave {dollars(left)} over."


def lines() -> Iterator[str]:
    subject = ("settler", "service_month", "subject_id", "key")
    rows = PostedLine.objects.order_by(*subject, "sequence").values_list(
        *subject, "pk", "sequence", units("amount"), units("total"), KeyTextTransform("exact", "workings"),
        *LineKey._fields,
    )  # fmt: skip
    for _, own in groupby(rows.iterator(5000), key=lambda row: row[:4]):
        so_far: Counter[tuple[object, ...]] = Counter()
        for expected, (pk, sequence, cents, total, exact, *key) in enumerate((row[4:] for row in own), 1):
            so_far[tuple(key)] += cents
            if sequence != expected:
                yield f"A line before line {pk} is missing."
            elif so_far[tuple(key)] != total or total != to_cents(Fraction(str(exact or 0))):
                yield f"Line {pk} does not bring its month to the amount that was worked out."


def runs() -> Iterator[str]:
    rows = PostedLine.objects.values_list("run").annotate(Count("id"), Sum("amount"))
    posted = {run: (count, amount) for run, count, amount in rows}
    for run in Run.objects.filter(dry_run=False, status=Run.Status.DONE):
        said, (count, amount) = summaries.overall(run), posted.get(run.pk, (0, ZERO))
        if (said.lines, said.amount) != (count, amount):
            yield f"{run} posted {said.lines} lines, {dollars(said.amount)}; the ledger has {count}, {dollars(amount)}."


def balances() -> Iterator[str]:
    summed: Counter[BalanceKey] = Counter()
    for model in (PostedLine, Transfer):
        rows = model.objects.exclude(route=Route.BILL).values_list(*BalanceKey._fields).annotate(Sum("amount"))
        for *key, amount in rows.iterator(5000):
            summed[BalanceKey.of(*key)] += to_cents(amount)
    kept = {
        BalanceKey(*key): cents for cents, *key in Balance.objects.values_list(units("amount"), *BalanceKey._fields)
    }
    wrong = [key for key in {*summed, *kept} if summed[key] != kept.get(key, 0)]
    numbers = dict(where_in(Account.objects.values_list("pk", "number"), "pk", {key.payee_id for key in wrong}))
    for on in wrong:
        stored, right = dollars(from_cents(kept.get(on, 0))), dollars(from_cents(summed[on]))
        yield f"The {on.route} balance of account {numbers.get(on.payee_id)} is {stored}; its entries come to {right}."
