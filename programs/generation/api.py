from datetime import date
from typing import Any

from django.http import Http404
from rest_framework import serializers

from portal.accounts.access import SIGNED_IN, STAFF
from portal.api.fields import Figure
from portal.api.guarding import ApiRequest
from programs.capacity.queries import line
from programs.enrollment.api import act_of, programs
from programs.generation.catalogue import LADDERS, Ladder
from programs.generation.tiers import operations
from programs.generation.tiers.forms import CapacityForm, TierForm
from programs.generation.tiers.queries import standing


class TierSerializer(serializers.Serializer):
    number = serializers.IntegerField()
    rate = Figure(help_text="$ per kWh.")
    capacity_kw = Figure()
    used_kw = Figure()
    free_kw = Figure()
    is_open = serializers.BooleanField(help_text="The next application would go here.")


class LadderSerializer(serializers.Serializer):
    """A solar program's tiers, best rate first."""

    code = serializers.CharField()
    title = serializers.CharField()
    waiting = serializers.IntegerField(help_text="Applications on its waiting list.")
    tiers = TierSerializer(many=True)


def _ladder(code: str) -> Ladder:
    if code not in LADDERS:
        raise Http404
    return LADDERS[code]


def _shown(ladder: Ladder, today: date) -> dict[str, Any]:
    now = standing(ladder, today)
    tiers = [
        {
            **vars(tier),
            "free_kw": tier.free_kw,
            "rate": now.rate_on(tier.number, today),
            "is_open": tier is now.open_tier(today),
        }
        for tier in now.best_first(today)
    ]
    return {"code": ladder.code, "title": ladder.title, "waiting": line(ladder.code).count(), "tiers": tiers}


@programs.lists("tiers/", SIGNED_IN, LadderSerializer, paged=False)
def list_tiers(request: ApiRequest) -> list[dict[str, Any]]:
    """List each ladder's tiers as they stand"""
    return [_shown(ladder, act_of(request).today) for ladder in LADDERS.values()]


@programs.writes("tiers/<slug:ladder>/", STAFF, TierForm, LadderSerializer, status=201)
def add_tier(request: ApiRequest, data: Any, ladder: str) -> dict[str, Any]:
    """Add a tier

    Anyone on the waiting list moves into it at once, and its rate cannot be changed later.
    """
    operations.add_tier(_ladder(ladder), data["kw"], data["rate"], act := act_of(request, data))
    return _shown(_ladder(ladder), act.today)


@programs.writes("tiers/<slug:ladder>/<int:number>/capacity/", STAFF, CapacityForm, LadderSerializer)
def set_tier_capacity(request: ApiRequest, data: Any, ladder: str, number: int) -> dict[str, Any]:
    """Change a tier's capacity"""
    found, act = _ladder(ladder), act_of(request, data)
    if number not in standing(found, act.today).tiers:
        raise Http404
    operations.set_capacity(found, number, data["kw"], act)
    return _shown(found, act.today)
