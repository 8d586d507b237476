from typing import Any

import django_filters
import django_tables2 as tables
from django.apps import apps
from django.urls import reverse

from portal.audit.models import AuditEvent
from portal.ui.forms import DayField
from portal.ui.tables import MomentColumn, SearchFilter, Table


def kind_name(subject_type: str) -> str:
    try:
        return str(apps.get_model(subject_type)._meta.verbose_name).capitalize()
    except LookupError:
        return subject_type


def kinds() -> list[tuple[str, str]]:
    stored = AuditEvent.objects.values_list("subject_type", flat=True).distinct()
    return sorted(((kind, kind_name(kind)) for kind in stored), key=lambda choice: choice[1])


class EventTable(Table):
    action = tables.Column("What", linkify=lambda record: reverse("audit:event", args=[record.pk]))
    subject_name = tables.Column("To")
    actor = tables.Column("Who", default="Riderbook", order_by="actor__name")
    at = MomentColumn("When")
    reason = tables.Column("Why", orderable=False)

    def value_actor(self, value: Any) -> str:
        return str(value)


class DayFilter(django_filters.Filter):
    field_class = DayField


class EventFilter(django_filters.FilterSet):
    q = SearchFilter("action", "subject_name", "reason", "actor__name", "actor__email", label="Person, record or words")
    subject_type = django_filters.ChoiceFilter(label="Kind of record", choices=kinds, empty_label="Any")
    since = DayFilter("at", "date__gte", label="From")
    until = DayFilter("at", "date__lte", label="Through")
