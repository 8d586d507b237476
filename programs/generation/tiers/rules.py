"""A ladder's standing, worked out by replaying what has happened to it in order."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from portal.money import rounded

NOTHING = Decimal(0)


@dataclass
class Tier:
    number: int
    capacity_kw: Decimal = NOTHING
    used_kw: Decimal = NOTHING
    # Whose kW count against it, in order.
    shares: list[tuple[Hashable, Decimal]] = field(default_factory=list)

    @property
    def free_kw(self) -> Decimal:
        return max(NOTHING, self.capacity_kw - self.used_kw)

    def count(self, holder: Hashable, kw: Decimal) -> None:
        if kw:
            self.shares.append((holder, kw))
            self.used_kw += kw


class Standing:
    def __init__(self, rate_on: Callable[[int, date], Decimal]) -> None:
        self.rate_on = rate_on
        self.tiers: dict[int, Tier] = {}

    def best_first(self, day: date) -> list[Tier]:
        return sorted(self.tiers.values(), key=lambda tier: (-self.rate_on(tier.number, day), tier.number))

    def open_tier(self, day: date) -> Tier | None:
        """The best-paying tier that is not yet full."""
        return next((tier for tier in self.best_first(day) if tier.free_kw), None)

    def open_or_last(self, day: date) -> Tier:
        return self.open_tier(day) or self.best_first(day)[-1]

    def take(self, holder: Hashable, kw: Decimal, day: date, number: int | None = None) -> None:
        """Count kW from the holder's own tier, else the open one, onward. The last tier bears what fits nowhere."""
        tiers = self.best_first(day)
        for tier in tiers[[tier.number for tier in tiers].index(number) if number else 0 :]:
            tier.count(holder, share := min(kw, tier.free_kw))
            kw -= share
        tiers[-1].count(holder, kw)

    def resize(self, number: int, kw: Decimal) -> None:
        self.tiers.setdefault(number, Tier(number)).capacity_kw += kw

    def extend(self, number: int, kw: Decimal, day: date) -> None:
        """Add a tier. What ran past the old last tier's end now has a next tier to count against."""
        last = self.best_first(day)[-1]
        self.resize(number, kw)
        while (over := last.used_kw - last.capacity_kw) > 0:
            holder, share = last.shares.pop()
            last.used_kw -= share
            last.count(holder, share - min(share, over))
            self.tiers[number].count(holder, min(share, over))


def add_back_kw(kw: Decimal, own_rate: Decimal, open_rate: Decimal) -> Decimal:
    """The capacity that the saved REC expense buys in the open tier."""
    return rounded(Fraction(kw) * Fraction(own_rate) / Fraction(open_rate), 6)
