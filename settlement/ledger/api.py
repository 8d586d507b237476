from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from portal.accounts.access import SIGNED_IN
from portal.api.fields import Figure, Money, MonthText
from portal.api.guarding import ApiRequest
from portal.api.paging import IdFilter
from portal.api.resources import Resource
from portal.language import say
from portal.ui.tables import MonthFilter
from settlement.ledger import explanations
from settlement.ledger.models import ROUTES, PostedLine, Transfer
from settlement.ledger.queries import lines_of, same_month_lines
from settlement.ledger.tables import LineFilter

lines = Resource("lines", say("Lines"))
ROUTE_NAMES = [route for route, _ in ROUTES]


class LineSerializer(serializers.Serializer):
    """A posted amount. It never changes: a correction is a later line."""

    id = serializers.IntegerField()
    run_id = serializers.IntegerField(allow_null=True, help_text="Null for a one-off line.")
    month = MonthText(help_text="The run's month.")
    service_month = MonthText()
    posted_at = serializers.DateTimeField()
    payee_id = serializers.IntegerField()
    payee_number = serializers.CharField(source="payee.number")
    enrollment_id = serializers.IntegerField(allow_null=True)
    enrollment_number = serializers.CharField(source="enrollment.number", allow_null=True)
    program = serializers.CharField()
    kind = serializers.CharField()
    title = serializers.CharField(source="formula.title")
    route = serializers.ChoiceField(ROUTE_NAMES)
    quantity = Figure(allow_null=True)
    unit = serializers.CharField()
    rate = Figure(allow_null=True)
    amount = Money(help_text="What this line adds to what the utility owes.")
    total = Money(help_text="The whole amount for the service month, with the lines that this one corrects.")
    is_correction = serializers.BooleanField()
    is_provisional = serializers.BooleanField()
    due_on = serializers.DateField(allow_null=True)
    explanation = serializers.SerializerMethodField()

    def get_explanation(self, line: PostedLine) -> str:
        return explanations.sentence(line)

    def to_representation(self, line: Any) -> Any:
        line.quantity, line.unit, line.rate = explanations.quantity_unit_rate(line)
        return super().to_representation(line)


class LineInputSerializer(serializers.Serializer):
    label = serializers.CharField()
    value = serializers.CharField()
    before = serializers.CharField(allow_null=True, help_text="What the corrected line used, if that was different.")


class LineDetailSerializer(LineSerializer):
    """A line, with what went into it."""

    inputs = serializers.SerializerMethodField()

    @extend_schema_field(LineInputSerializer(many=True))
    def get_inputs(self, line: PostedLine) -> Any:
        corrected = same_month_lines(line).filter(sequence__lt=line.sequence).last()
        return LineInputSerializer(explanations.inputs(line, corrected), many=True).data


class TransferSerializer(serializers.Serializer):
    """Money leaving or returning to a balance."""

    id = serializers.IntegerField()
    posted_at = serializers.DateTimeField()
    kind = serializers.ChoiceField(Transfer.Kind.values)
    route = serializers.ChoiceField(ROUTE_NAMES)
    amount = Money()
    payment_id = serializers.IntegerField(allow_null=True)
    note = serializers.CharField()


class Lines(LineFilter):
    service_month = MonthFilter(label="Service month")
    payee_id = IdFilter("payee_id", "The account that is paid")
    enrollment_id = IdFilter("enrollment_id", "The enrollment")
    run_id = IdFilter("run_id", "The run")


@lines.lists("lines/", SIGNED_IN, LineSerializer, Lines)
def list_lines(request: ApiRequest) -> QuerySet[PostedLine]:
    """List posted lines"""
    return lines_of(request.user)


@lines.reads("lines/<int:id>/", SIGNED_IN, LineDetailSerializer)
def get_line(request: ApiRequest, id: int) -> PostedLine:
    """Read a line, with its inputs"""
    return get_object_or_404(lines_of(request.user), pk=id)
