"""Who is in an event, what each should do, and their answers."""

from typing import Any

import django_filters
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework import serializers

from portal.accounts.access import SIGNED_IN
from portal.api.errors import invalid, problem
from portal.api.fields import Figure, Input, Moment
from portal.api.guarding import ApiRequest
from portal.api.paging import IdFilter
from portal.api.resources import Resource
from portal.errors import Refusal
from portal.imports.models import CURRENT
from portal.language import say
from programs.enrollment.models import Enrollment
from programs.enrollment.queries import enrollments_of
from programs.events import responding
from programs.events.api.calls import ONE, events, get_event
from programs.events.dispatch import Visit
from programs.events.machines import Instruction, Level, interface_of
from programs.events.models import Response
from programs.events.progress import roll
from programs.events.queries import events_of
from programs.events.tables import RollFilter
from programs.events.values import Part

responses = Resource("responses", say("Responses to events"))
VISIT = f"{ONE}enrollments/<int:enrollment_id>/"


class ParticipantSerializer(serializers.Serializer):
    id = serializers.IntegerField(help_text="The enrollment's.")
    number = serializers.CharField()
    email = serializers.CharField(allow_null=True, help_text="How far the latest notice by email got.")
    sms = serializers.CharField(allow_null=True)
    response = serializers.CharField(allow_null=True, help_text="The latest that was accepted.")
    answered_at = serializers.DateTimeField(allow_null=True)
    acknowledged_at = serializers.DateTimeField(allow_null=True)


class InstructionSerializer(serializers.Serializer):
    """What an enrollment should do for a stretch of an event, given its answers so far."""

    start = serializers.DateTimeField()
    end = serializers.DateTimeField()
    level = serializers.ChoiceField([int(level) for level in Level], help_text="0 is run as usual, 3 an emergency.")
    price = Figure(allow_null=True, help_text="$ per kWh.")
    limit_kw = Figure(allow_null=True, help_text="Stay at or under this.")
    reduce_kw = Figure(allow_null=True, help_text="Use this much less than usual.")


class ResponseSerializer(serializers.Serializer):
    """One row of an answer. Rows with the same enrollment and time are one answer."""

    id = serializers.IntegerField()
    event_id = serializers.IntegerField()
    enrollment_id = serializers.IntegerField()
    at = serializers.DateTimeField()
    response = serializers.CharField()
    start = serializers.DateTimeField(allow_null=True, help_text="Its hour. Null means every hour.")
    kw = Figure(allow_null=True)
    price = Figure(allow_null=True)
    given_by = serializers.CharField()
    refusal = serializers.CharField(help_text="Why it did not count. Empty if it was accepted.")


class ReceiptSerializer(serializers.Serializer):
    at = serializers.DateTimeField(help_text="When the answer arrived.")
    rows = ResponseSerializer(many=True)


class AcknowledgementSerializer(serializers.Serializer):
    name = serializers.CharField()
    at = serializers.DateTimeField()


class HourSerializer(Input):
    start = Moment()
    kw = Figure(3, required=False, help_text="The whole load, unless given.")


class AnswerSerializer(Input):
    response = serializers.CharField(max_length=20, help_text="Such as opt-out, interrupt or buy-through.")
    hours = HourSerializer(
        many=True, required=False, min_length=1, max_length=169, help_text="For an answer that is given by the hour."
    )


class Responses(django_filters.FilterSet):
    event_id = IdFilter("event_id", "The event")
    enrollment_id = IdFilter("enrollment_id", "The enrollment")


def visit_of(request: ApiRequest, id: int, enrollment_id: int) -> Visit:
    enrollment = get_object_or_404(enrollments_of(request.user), pk=enrollment_id)
    return Visit(get_object_or_404(events_of(enrollment), pk=id), enrollment, request.now, request.user)


@events.lists(f"{ONE}enrollments/", SIGNED_IN, ParticipantSerializer, RollFilter)
def list_participants(request: ApiRequest, id: int) -> QuerySet[Enrollment]:
    """List who is in an event, with their notices and answers"""
    found = roll(get_event(request, id))
    return found if request.user.in_office else found.filter(pk__in=enrollments_of(request.user))


@events.lists(f"{VISIT}instructions/", SIGNED_IN, InstructionSerializer, paged=False)
def list_instructions(request: ApiRequest, id: int, enrollment_id: int) -> list[Instruction]:
    """List what an enrollment should do in an event, with any prices

    Empty once the event is cancelled, or the customer has opted out.
    """
    if (event := visit_of(request, id, enrollment_id).event).cancelled_at:
        return []
    return list(interface_of(event).instruct(event, [enrollment_id], request.now).get(enrollment_id, ()))


@responses.lists("responses/", SIGNED_IN, ResponseSerializer, Responses)
def list_responses(request: ApiRequest) -> QuerySet[Response]:
    """List answers, with those that were turned down"""
    found = Response.objects.filter(CURRENT)
    return found if request.user.in_office else found.filter(enrollment__in=enrollments_of(request.user))


@responses.writes(f"{VISIT}responses/", SIGNED_IN, AnswerSerializer, ReceiptSerializer, status=201)
def respond_to_event(request: ApiRequest, data: Any, id: int, enrollment_id: int) -> Any:
    """Answer an event

    The answer is stored under the time at which it arrived. One that does not count, as when it is late, is stored
    too, and gets a 409 that says why.
    """
    visit = visit_of(request, id, enrollment_id)
    if data["response"] not in (taken := interface_of(visit.event).answers or {}):
        raise invalid("response", f"This event takes {', '.join(taken) or 'no response'}.")
    parts = [Part(hour["start"], hour.get("kw")) for hour in data.get("hours", ())] or [Part()]
    receipt = responding.respond(visit, data["response"], taken[data["response"]](parts))
    if receipt.refusal:
        # Returned and not raised, which would undo the record of it.
        return problem(409, receipt.refusal)
    return {"at": receipt.answer.at, "rows": Response.objects.filter(pk__in=receipt.answer.ids).order_by("pk")}


@responses.writes(f"{VISIT}acknowledge/", SIGNED_IN, None, AcknowledgementSerializer)
def acknowledge_event(request: ApiRequest, id: int, enrollment_id: int) -> Any:
    """Acknowledge an event as it now stands"""
    visit = visit_of(request, id, enrollment_id)
    if not visit.event.dispatch.wants_acknowledgement or not visit.event.latest_revision():
        raise Refusal("This event needs no acknowledgement.")
    responding.acknowledge(visit)
    return visit.acknowledgement()
