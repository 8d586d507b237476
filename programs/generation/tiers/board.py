"""The tier board: who holds each tier's kW, and what that commits the utility to."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.db.models import Sum

from portal.calendar import Days
from portal.money import number
from portal.stamps.keeping import until_changed
from portal.tariffs.queries import tariffs_on
from portal.ui import charts
from programs.applications.models import CLOSED, State
from programs.capacity.models import Claim
from programs.capacity.queries import line
from programs.enrollment.models import Enrollment
from programs.generation.catalogue import COMMON, PROGRAMS, Ladder
from programs.generation.models import TierEvent
from programs.generation.rules import rec_term
from programs.generation.tiers.queries import REPLAYED, Imported, standing
from programs.generation.tiers.rules import NOTHING, Tier


@dataclass
class Row:
    tier: Tier
    rate: Decimal
    is_open: bool
    # By what became of it: in_service, approved, reserved or gone.
    kw: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    yearly_cost: Fraction = Fraction(0)
    remaining_cost: Fraction = Fraction(0)

    def commit(self, status: str, kw: Decimal, yearly_cost: Fraction, years: Fraction) -> None:
        self.kw[status] += kw
        self.yearly_cost += yearly_cost if years else 0
        self.remaining_cost += yearly_cost * years


class Board:
    def __init__(self, ladder: Ladder, today: date) -> None:
        self.ladder, self.today = ladder, today
        self._tariffs = tariffs_on([*PROGRAMS, COMMON], today)
        transferred = Enrollment.objects.filter(follows__isnull=False).values_list("follows", "pk", "end")
        self._successors, self._ends = {old: new for old, new, _ in transferred}, {n: end for _, n, end in transferred}
        self._now = now = standing(ladder, today)
        open_tier = now.open_tier(today)
        self.rows = [Row(tier, now.rate_on(tier.number, today), tier is open_tier) for tier in now.best_first(today)]
        for row in self.rows:
            for holder, kw in row.tier.shares:
                if isinstance(holder, Imported):
                    self._imported(row, holder, kw)
                elif isinstance(holder, TierEvent):
                    self._applied(row, holder, kw)

    @property
    def waiting(self) -> list[Claim]:
        return list(line(self.ladder.code).select_related("account", "application"))

    @property
    def waiting_kw(self) -> Decimal:
        return line(self.ladder.code).aggregate(kw=Sum("quantity"))["kw"] or NOTHING

    def _imported(self, row: Row, contracts: Imported, kw: Decimal) -> None:
        program = PROGRAMS[contracts.program]
        term = rec_term(program, self._tariffs[program.code], contracts.start, contracts.term_end)
        cost = Fraction(kw) * Fraction(self._tariffs[COMMON]["solar_yield"]) * Fraction(contracts.rate)
        self._in_force(row, kw, cost, Days.through(contracts.start, term.last_day), contracts.end, contracts.successor)

    def _applied(self, row: Row, placement: TierEvent, kw: Decimal) -> None:
        project, application = placement.project, placement.project.application
        kept = NOTHING if application.state in CLOSED else kw * project.capacity_kw / placement.kw
        row.kw["gone"] += kw - kept
        rate = project.rate or self._now.rate_on(placement.tier, self.today)
        cost = Fraction(kept) / Fraction(project.capacity_kw) * Fraction(project.expected_kwh) * Fraction(rate)
        program, tariff = PROGRAMS[application.program], self._tariffs[application.program]
        years = project.term_years or tariff.whole("term_years")
        if enrollment := application.enrollment:
            term = Days.through(enrollment.start, rec_term(program, tariff, enrollment.start, None).last_day)
            self._in_force(row, kept, cost, term, enrollment.end, self._successors.get(enrollment.pk))
        else:
            row.commit("approved" if application.state == State.APPROVED else "reserved", kept, cost, Fraction(years))

    def _in_force(
        self, row: Row, kw: Decimal, cost: Fraction, term: Days, end: date | None, successor: int | None
    ) -> None:
        while successor:
            end, successor = self._ends[successor], self._successors.get(successor)
        years = Fraction(4 * len(term & Days.through(self.today, end)), 1461)
        row.commit("gone" if end and end < self.today else "in_service", kw, cost, years)

    def chart(self) -> Any:
        held = {"In service": "in_service", "Approved": "approved", "Reserved": "reserved"}
        series = {name: [*(row.kw[status] for row in self.rows), NOTHING] for name, status in held.items()}
        series["Free"] = [*(row.tier.free_kw for row in self.rows), NOTHING]
        series["Waiting"] = [*(NOTHING for _ in self.rows), self.waiting_kw]
        labels = [*(f"Tier {row.tier.number}" for row in self.rows), "Waiting"]
        summary = "The table gives each figure."
        return charts.bar_chart("kW DC", summary, labels, dict(series), number, lambda kw: f"{number(kw, 3)} kW")


@until_changed(*REPLAYED)
def board_of(ladder: Ladder, today: date) -> Board:
    return Board(ladder, today)
