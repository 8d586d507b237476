from collections.abc import Sequence
from datetime import datetime
from typing import Any

import django_filters
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework import serializers

from portal.accounts.access import SIGNED_IN, STAFF
from portal.api.fields import Figure
from portal.api.guarding import ApiRequest
from portal.api.paging import IdFilter
from portal.errors import Refusal
from programs.enrollment.acts import Act
from programs.enrollment.api import act_of
from programs.enrollment.queries import enrollments_of
from programs.events import calling
from programs.events.api.answers import VISIT, responses, visit_of
from programs.events.api.calls import EventSerializer, events
from programs.events.machines import INTERFACES, Instruction, Instructions, Interface, Level
from programs.events.models import Event
from programs.events.queries import called_to
from programs.events.values import HOUR
from programs.load_reduction import offers, rules
from programs.load_reduction.forms import AnswerForm, CounterForm, OfferForm, PeriodForm
from programs.load_reduction.models import Offer, Side

ONE = "offers/<int:id>/"


class OpeningForm(PeriodForm):
    request_key = None  # type: ignore[assignment]


class OfferSerializer(serializers.Serializer):
    """The terms that are on the table in one line of bargaining for a load reduction period."""

    id = serializers.IntegerField()
    event_id = serializers.IntegerField()
    enrollment_id = serializers.IntegerField()
    status = serializers.ChoiceField(Offer.Status.values)
    side = serializers.ChoiceField(Side.values, help_text="Who named these terms.")
    kw = Figure()
    price = Figure(help_text="$ per kWh.")
    round = serializers.IntegerField(help_text="An answer names the round that it saw.")


class Offers(django_filters.FilterSet):
    event_id = IdFilter("event_id", "The period")
    status = django_filters.ChoiceFilter(choices=Offer.Status.choices)


@events.writes("load-reduction-periods/", STAFF, OpeningForm, EventSerializer, status=201)
def open_period(request: ApiRequest, data: Any) -> Event:
    """Open a load reduction period"""
    end = data["start"] + data["hours"] * HOUR
    with calling.turn() as now:
        act = Act(request.user, now, data["reason"])
        return offers.open_period(data["start"], end, data["needed"], data["price"], act)


def _noted(request: ApiRequest, data: Any) -> Act:
    return act_of(request).because(data["note"])


@responses.lists("offers/", SIGNED_IN, OfferSerializer, Offers)
def list_offers(request: ApiRequest) -> QuerySet[Offer]:
    """List offers to reduce load"""
    return Offer.objects.filter(enrollment__in=enrollments_of(request.user))


@responses.writes(f"{VISIT}offers/", SIGNED_IN, OfferForm, OfferSerializer, status=201)
def make_offer(request: ApiRequest, data: Any, id: int, enrollment_id: int) -> Offer:
    """Make an offer in a load reduction period

    It binds you if it is accepted.
    """
    if (visit := visit_of(request, id, enrollment_id)).event.program != rules.PROGRAM:
        raise Refusal("Only a load reduction period takes offers.")
    return offers.make(visit.event, visit.enrollment, data["kw"], data["price"], _noted(request, data))


@responses.writes(f"{ONE}accept/", SIGNED_IN, AnswerForm, OfferSerializer)
def accept_offer(request: ApiRequest, data: Any, id: int) -> Offer:
    """Accept the other side's terms"""
    offers.accept(offer := get_object_or_404(list_offers(request), pk=id), data["round"], _noted(request, data))
    return offer


@responses.writes(f"{ONE}counter/", SIGNED_IN, CounterForm, OfferSerializer)
def counter_offer(request: ApiRequest, data: Any, id: int) -> Offer:
    """Answer the other side's terms with your own"""
    offer = get_object_or_404(list_offers(request), pk=id)
    offers.counter(offer, data["round"], data["kw"], data["price"], _noted(request, data))
    return offer


@responses.writes(f"{ONE}reject/", SIGNED_IN, AnswerForm, OfferSerializer)
def reject_offer(request: ApiRequest, data: Any, id: int) -> Offer:
    """Reject the other side's terms"""
    offer = get_object_or_404(list_offers(request), pk=id)
    offers.drop(offer, data["round"], offers.Action.REJECTED, _noted(request, data))
    return offer


@responses.writes(f"{ONE}withdraw/", SIGNED_IN, AnswerForm, OfferSerializer)
def withdraw_offer(request: ApiRequest, data: Any, id: int) -> Offer:
    """Withdraw your own terms"""
    offer = get_object_or_404(list_offers(request), pk=id)
    offers.drop(offer, data["round"], offers.Action.WITHDRAWN, _noted(request, data))
    return offer


def instruct(event: Event, enrollment_ids: Sequence[int], now: datetime) -> Instructions:
    """Until an offer is accepted there is nothing to shed, only any price that the utility has named."""
    asked = offers.asking_price(event)
    found = {}
    for pk, called in called_to(event, enrollment_ids).items():
        if deal := rules.deal_in(called):
            found[pk] = [Instruction(event.start, event.end, Level.MODERATE, deal.price, reduce_kw=deal.kw)]
        else:
            found[pk] = [Instruction(event.start, event.end, Level.NORMAL, asked)]
    return found


INTERFACES[rules.PROGRAM] = Interface(instruct, individual=True)
