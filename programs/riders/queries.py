from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from portal.accounts.models import Account
from portal.calendar import Days, Month
from portal.db.bulk import where_in
from portal.imports.models import CURRENT
from portal.money import ZERO
from portal.tariffs.values import Tariff
from programs.riders import rules
from programs.riders.models import Relief, RiderTotal
from programs.riders.rules import RIDERS, Counted
from settlement.ledger.models import PostedLine


def is_rps_capped(account: Account) -> bool:
    return account.rps_capped and not account.government


def approved(account_ids: Iterable[int]) -> dict[int, list[Relief]]:
    found: dict[int, list[Relief]] = defaultdict(list)
    for relief in where_in(Relief.objects.filter(status=Relief.Status.APPROVED), "account", account_ids):
        found[relief.account_id].append(relief)
    return found


def exemptions(account: Account, reliefs: Iterable[Relief], tariff: Tariff) -> list[Days]:
    """Those granted here, and the one that came with the account."""
    starts = [r.first_month.first for r in reliefs if r.kind == Relief.Kind.EXEMPTION and r.first_month]
    return [rules.exemption_days(start, tariff) for start in (account.efficiency_exempt_from, *starts) if start]


def credit_granted(reliefs: Iterable[Relief], through: Month | None = None) -> Decimal:
    begun = (r for r in reliefs if r.first_month and (through is None or r.first_month <= through))
    return sum((relief.credit or ZERO for relief in begun), ZERO)


def paid_before_go_live(accounts: dict[int, Account], years: Iterable[int]) -> list[tuple[int, int, Counted]]:
    """As (account id, year, amounts)."""
    rows = RiderTotal.objects.filter(CURRENT, year__in=list(years))
    return [
        (pk, year, Counted((rps or ZERO) if is_rps_capped(accounts[pk]) else ZERO, program or ZERO))
        for pk, year, rps, program in where_in(
            rows.values_list("account", "year", "rps_paid", "efficiency_paid"), "account", accounts
        )
    ]


def posted(accounts: dict[int, Account], months: Iterable[Month]) -> dict[tuple[int, Month], Counted]:
    """What stands in the ledger toward the caps, by account id and service month."""
    lines = PostedLine.objects.filter(settler=RIDERS, service_month__in=list(months)).order_by("sequence")
    found: dict[tuple[int, Month], Counted] = defaultdict(Counted)
    rows = lines.values_list("account", "service_month", "kind", "total", "workings")
    for pk, month, kind, total, workings in where_in(rows, "subject_id", accounts):
        if kind == "rps_rider" and is_rps_capped(accounts[pk]):
            found[pk, month].rps = -total
        elif kind == "efficiency_rider":
            found[pk, month].program = Decimal(workings["inputs"]["program"]) if workings else ZERO
        elif kind == "self_direct_credit":
            found[pk, month].credit = total
    return found
