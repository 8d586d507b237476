from decimal import Decimal
from typing import Any

import django_filters
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework import serializers

from portal.accounts.access import SIGNED_IN
from portal.api.errors import invalid
from portal.api.fields import Figure, Input, Moment
from portal.api.guarding import ApiRequest
from portal.api.resources import Resource
from portal.calendar import day_text, epoch_minute
from portal.errors import Refusal
from portal.imports.models import CURRENT
from portal.language import say
from portal.ui.text import counted
from programs.enrollment.api import act_of
from programs.qf.changes import locked
from programs.qf.models import Facility, Schedule
from programs.qf.operating import schedules
from programs.qf.queries import facilities_of
from settlement.market.rules import Market

resource = Resource("schedules", say("Schedules"))
PATH = "enrollments/<int:id>/schedule/"


class ScheduledHourSerializer(serializers.Serializer):
    """An hour as it now stands. A change gives it a new id."""

    id = serializers.IntegerField()
    start = serializers.DateTimeField()
    mwh = Figure()
    submitted_at = serializers.DateTimeField(help_text="This decides which market prices it.")


class OfferedHourSerializer(Input):
    start = Moment()
    mwh = Figure(min_value=Decimal(0), max_value=10**4)


class ScheduleSerializer(Input):
    hours = OfferedHourSerializer(many=True, min_length=1, max_length=schedules.MOST_DAYS * 25)
    allow_real_time = serializers.BooleanField(
        default=False, help_text="Take hours that have missed the day-ahead market, at real-time prices."
    )


class PlannedDaySerializer(serializers.Serializer):
    day = serializers.DateField(help_text="On the market's clock.")
    cutoff = serializers.DateTimeField(help_text="When its day-ahead market closes.")
    market = serializers.ChoiceField([m.value for m in Market], allow_null=True, help_text="Null if no hour changes.")
    changed = serializers.SerializerMethodField(help_text="How many hours change.")
    mwh = Figure(help_text="In those hours.")
    unchanged = serializers.IntegerField()
    frozen = serializers.IntegerField(
        help_text="Hours that differ but whose market has closed. They stay as they were."
    )

    def get_changed(self, day: schedules.PlannedDay) -> int:
        return len(day.hours)


class PlanSerializer(serializers.Serializer):
    days = PlannedDaySerializer(many=True)


class Hours(django_filters.FilterSet):
    since = django_filters.IsoDateTimeFilter("start", "gte", label="Hours that start at this time or later")
    before = django_filters.IsoDateTimeFilter("start", "lt", label="Hours that start before this time")


def _facility(request: ApiRequest, id: int) -> Facility:
    return get_object_or_404(facilities_of(request.user), pk=id)


def _hours(data: Any) -> dict[int, Decimal]:
    if any(hour["start"].minute or hour["start"].second or hour["start"].microsecond for hour in data["hours"]):
        raise invalid("hours", "Each must start on one of the market's hours.")
    if len(hours := {epoch_minute(hour["start"]): hour["mwh"] for hour in data["hours"]}) < len(data["hours"]):
        raise invalid("hours", "Give each hour once.")
    return hours


@resource.lists(PATH, SIGNED_IN, ScheduledHourSerializer, Hours)
def list_scheduled_hours(request: ApiRequest, id: int) -> QuerySet[Schedule]:
    """List a qualifying facility's scheduled hours"""
    return Schedule.objects.filter(CURRENT, enrollment=_facility(request, id).pk)


@resource.previews(f"{PATH}preview/", SIGNED_IN, ScheduleSerializer, PlanSerializer)
def preview_schedule(request: ApiRequest, data: Any, id: int) -> dict[str, Any]:
    """See how a schedule would be priced, without sending it"""
    return {"days": schedules.plan(_facility(request, id), _hours(data), request.now)}


@resource.writes(PATH, SIGNED_IN, ScheduleSerializer, PlanSerializer)
def send_schedule(request: ApiRequest, data: Any, id: int) -> dict[str, Any]:
    """Send a self-registered facility's schedule

    Hours that are left out stay as they are. The page shows a review first; here the whole schedule is refused if it
    would change a frozen hour, or if it has missed the day-ahead market and allow_real_time is not set.
    """
    locked(facility := _facility(request, id))
    planned = schedules.plan(facility, hours := _hours(data), request.now)
    for day in planned:
        if day.frozen:
            raise Refusal(f"The market has closed for {counted(day.frozen, 'hour')} on {day_text(day.day)}.")
        if day.market == Market.REAL_TIME and not data["allow_real_time"]:
            raise Refusal(f"The day-ahead market for {day_text(day.day)} has closed. Set allow_real_time to go on.")
    schedules.submit(facility, hours, schedules.outline(planned), act_of(request))
    return {"days": planned}
