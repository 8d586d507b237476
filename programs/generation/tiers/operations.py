"""What staff change on a ladder."""

from datetime import datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import Max

from portal.audit import operations as audit
from portal.errors import Refusal
from portal.money import number
from programs.capacity import operations as capacity
from programs.enrollment.acts import Act
from programs.generation.catalogue import Ladder
from programs.generation.models import TierEvent
from programs.generation.tiers.queries import standing


def stamp(code: str, act: Act) -> datetime:
    """A time for a new event. Whoever waited for the lock must not be dated before the one who held it."""
    latest = TierEvent.objects.filter(ladder=code).aggregate(at=Max("at"))["at"]
    return max(act.now, latest or act.now)


@transaction.atomic
def add_tier(ladder: Ladder, kw: Decimal, rate: Decimal, act: Act, *, token: UUID | None = None) -> None:
    if not _done_before(token):
        tier = max(standing(ladder, act.today).tiers) + 1
        _change(ladder, act, tier=tier, kind=TierEvent.Kind.CREATED, kw=kw, rate=rate, token=token)


@transaction.atomic
def set_capacity(ladder: Ladder, tier_number: int, kw: Decimal, act: Act, *, token: UUID | None = None) -> None:
    if _done_before(token):
        return
    tier = standing(ladder, act.today).tiers[tier_number]
    if kw == tier.capacity_kw:
        raise Refusal(f"The capacity is already {number(kw)} kW.")
    if kw < min(tier.used_kw, tier.capacity_kw):
        raise Refusal(f"{number(tier.used_kw)} kW of this tier is taken, so its capacity cannot be cut below that.")
    _change(ladder, act, tier=tier_number, kind=TierEvent.Kind.RESIZED, kw=kw - tier.capacity_kw, token=token)


def _done_before(token: UUID | None) -> bool:
    capacity.lock_queue()
    return bool(token) and TierEvent.objects.filter(token=token).exists()


def _change(ladder: Ladder, act: Act, **fields: Any) -> None:
    at = stamp(ladder.code, act)
    event = TierEvent.objects.create(ladder=ladder.code, at=at, actor=act.by, reason=act.reason, **fields)
    audit.record(act.by, event.get_kind_display(), event, reason=act.reason, details={"kW": event.kw})
    capacity.serve(ladder.code, act)
